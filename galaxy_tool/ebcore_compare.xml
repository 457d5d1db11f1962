<tool id="ebcore_compare" name="ebcore compare" version="@TOOL_VERSION@+galaxy@VERSION_SUFFIX@" profile="@PROFILE@" license="MIT">
    <description>finds the alleles and regions that differ between groups of pools</description>
    <macros>
        <import>macros.xml</import>
        <import>test_macros.xml</import>
        <xml name="group_name" tokens="name,which,value">
            <param name="@NAME@" type="text" value="@VALUE@" optional="false" label="Name of the @WHICH@ group">
                <expand macro="quotable"/>
                <validator type="regex" message="Give a name with a letter or digit, and without commas.">^[^,\t\n]*\w[^,\t\n]*$</validator>
            </param>
        </xml>
        <xml name="group_pools" tokens="name" token_help="">
            <param name="@NAME@" type="text" optional="false" label="Its pools" help="@HELP@">
                <sanitizer sanitize="false"/>
                <validator type="regex" message="List the pools of this group.">^.*\w</validator>
            </param>
        </xml>
        <xml name="pairs_and_size">
            <param name="paired" type="boolean" checked="false" label="The pools are paired, in this order" help="As a line is with its own founder, or a case pool with its matched control."/>
            <conditional name="size">
                <param name="sizes" type="select" label="Pool size">
                    <option value="vcf" selected="true">As in the VCF that ebcore wrote</option>
                    <option value="same">The same for all pools</option>
                    <option value="unknown">Unknown: learn it from the data</option>
                </param>
                <when value="vcf"/>
                <when value="same">
                    <param name="individuals" type="integer" min="1" value="" optional="false" label="Individuals in each pool">
                        <validator type="in_range" max="1000000" message="Give at most 1,000,000."/>
                    </param>
                    <expand macro="ploidy"/>
                </when>
                <when value="unknown"/>
            </conditional>
        </xml>
    </macros>
    <edam_topics>
        <edam_topic>topic_0199</edam_topic>
        <edam_topic>topic_3056</edam_topic>
    </edam_topics>
    <edam_operations>
        <edam_operation>operation_3197</edam_operation>
    </edam_operations>
    <expand macro="requirements"/>
    <required_files>
        <include path="describe_groups.py"/>
        <include path="flag_doubts.py"/>
        <include path="forms.py"/>
    </required_files>
    <expand macro="errors_and_version"/>
    <command detect_errors="exit_code"><![CDATA[
## The links give ebcore's messages names that a user knows, in place of Galaxy's paths.
ln -s '$counts' 'counts.${counts.ext}' &&
#if $groups.source == 'sheet'
    ln -s '$groups.samples' groups.tsv &&
#else
    python3 '$__tool_directory__/describe_groups.py' '$form' > groups.tsv &&
#end if
#if $where.regions_file
    ln -s '$where.regions_file' regions.bed &&
#end if

ebcore compare 'counts.${counts.ext}' --samples groups.tsv
#if $groups.source == 'sheet'
    #if $groups.chosen
        --groups='$groups.chosen'
    #end if
#else
    #set $both = ','.join([str($groups.first_name).strip(), str($groups.second_name).strip()])
    --groups='$both'
#end if
--fdr $fdr
--null $null
#if str($window)
    --window $window --peaks peaks.bed
#end if
@REGIONS@
--output table.tsv --summary summary.json
#if $results.report != 'none'
    --report report.$results.report
#end if
--threads "\${GALAXY_SLOTS:-1}"
--quiet &&
python3 '$__tool_directory__/flag_doubts.py' summary.json table 'ebcore differences' > galaxy.json
    ]]></command>
    <configfiles>
        <!-- The names of pools travel as JSON, so that no shell ever reads them. -->
        <configfile name="form"><![CDATA[#slurp
#import json
#if $groups.source != 'sheet'
    #if $groups.source == 'typed'
        #set $pools = [str($groups.first), str($groups.second)]
    #else
        #set $pools = [list($groups.first_collection.keys()), list($groups.second_collection.keys())]
    #end if
    #set $fields = {'counts': str($counts), 'paired': bool($groups.paired)}
    #silent $fields.update(groups=[[str($groups.first_name), $pools[0]], [str($groups.second_name), $pools[1]]])
    #if $groups.size.sizes == 'same'
        #silent $fields.update(haploids=str(int($groups.size.individuals) * int($groups.size.ploidy)))
    #elif $groups.size.sizes == 'unknown'
        #silent $fields.update(haploids='unknown')
    #end if
$json.dumps($fields)
#end if
]]></configfile>
    </configfiles>
    <inputs>
        <param name="counts" type="data" format="vcf,vcf_bgzip,bcf,tabular,tabular.gz" label="Variants of all the pools" help="A VCF from ebcore or any caller that writes AD, or a sync dataset. Give all variants, not a chosen few."/>
        <conditional name="groups">
            <param name="source" type="select" label="Groups">
                <option value="typed" selected="true">Type the names of their pools</option>
                <option value="collections">Take the names from two collections</option>
                <option value="sheet">Give a sheet</option>
            </param>
            <when value="typed">
                <expand macro="group_name" name="first_name" which="first" value="control"/>
                <expand macro="group_pools" name="first" help="As the VCF's last header line names them, with commas between them. For a sync dataset without a header, their numbers: 1, 2"/>
                <expand macro="group_name" name="second_name" which="second" value="case"/>
                <expand macro="group_pools" name="second"/>
                <expand macro="pairs_and_size"/>
            </when>
            <when value="collections">
                <expand macro="group_name" name="first_name" which="first" value="control"/>
                <param name="first_collection" type="data_collection" collection_type="list" format="bam,cram" label="Its pools" help="As they were given to ebcore. Only the names are used."/>
                <expand macro="group_name" name="second_name" which="second" value="case"/>
                <param name="second_collection" type="data_collection" collection_type="list" format="bam,cram" label="Its pools"/>
                <expand macro="pairs_and_size"/>
            </when>
            <when value="sheet">
                <param argument="--samples" type="data" format="tabular,csv,tsv,txt" label="Sheet" help="With the columns name, group and haploids, and optionally pair."/>
                <param name="chosen" argument="--groups" type="text" optional="true" label="The two groups to compare" help="If the sheet has more, as in: F0,F60">
                    <expand macro="quotable"/>
                    <validator type="regex" message="Give two groups, with a comma between them.">^([^,]+,[^,]+)?$</validator>
                </param>
            </when>
        </conditional>
        <expand macro="fdr" help="The fraction of the called alleles that may be false, and the chance of any false peak."/>
        <param argument="--null" type="select" label="Call an allele if it differs by more than" help="The report says if the two are far apart. See below.">
            <option value="empirical" selected="true">the rest of the genome does (recommended)</option>
            <option value="replicates">the scatter between replicates explains</option>
        </param>
        <param argument="--window" type="integer" min="1" optional="true" label="For a cross: scan for loci in windows of this many bases" help="About 5 to 10 cM, such as 1000000. Leave it empty for other designs.">
            <validator type="in_range" max="4294967296" message="Give at most 4,294,967,296."/>
        </param>
        <section name="results" title="Outputs besides the table">
            <expand macro="report"/>
            <param argument="--summary" type="boolean" checked="false" label="Summary for programs" help="The effective pool sizes, FST, peaks and warnings, as JSON."/>
        </section>
        <expand macro="regions" verb="Compare"/>
    </inputs>
    <outputs>
        <data name="table" format="tabular" from_work_dir="table.tsv" label="${tool.name} on ${on_string}: differences"/>
        <data name="peaks" format="bed" from_work_dir="peaks.bed" label="${tool.name} on ${on_string}: peaks">
            <filter>window</filter>
        </data>
        <expand macro="report_outputs"/>
    </outputs>
    <tests>
        <!-- Typed names, the sizes of the VCF, and windows -->
        <test expect_num_outputs="3">
            <param name="counts" value="cross.vcf" ftype="vcf"/>
            <conditional name="groups">
                <param name="source" value="typed"/>
                <param name="first_name" value="$(false) plants"/>
                <param name="first" value="short1, short2"/>
                <param name="second" value="tall1,tall2"/>
            </conditional>
            <param name="window" value="400"/>
            <expand macro="locus_differs" group="\$\(false\) plants"/>
            <output name="peaks" ftype="bed">
                <assert_contents>
                    <has_n_lines n="1"/>
                    <has_line_matching expression="chr2\t[6-9]\d\d\t1[0-3]\d\d\t.*"/>
                </assert_contents>
            </output>
            <output name="report_pdf" ftype="pdf">
                <assert_contents>
                    <has_size min="10000"/>
                </assert_contents>
            </output>
        </test>
        <!-- A sync file without a header, pairs, a typed size, and the other outputs -->
        <test expect_num_outputs="3">
            <param name="counts" value="cross.sync" ftype="tabular"/>
            <conditional name="groups">
                <param name="source" value="typed"/>
                <param name="first" value="3, 4"/>
                <param name="second" value="1, 2"/>
                <param name="paired" value="true"/>
                <expand macro="test_size" individuals="50"/>
            </conditional>
            <section name="results">
                <param name="report" value="html"/>
                <param name="summary" value="true"/>
            </section>
            <expand macro="locus_differs" group="case"/>
            <output name="report_html" ftype="html">
                <assert_contents>
                    <has_text text="2 pools of control with 2 pools of case, in pairs"/>
                </assert_contents>
            </output>
            <output name="summary" ftype="json">
                <assert_contents>
                    <has_text text="&quot;haploids&quot;: 100" n="4"/>
                </assert_contents>
            </output>
        </test>
        <!-- A sheet, the other null, and regions -->
        <test expect_num_outputs="1">
            <param name="counts" value="cross.vcf" ftype="vcf"/>
            <conditional name="groups">
                <param name="source" value="sheet"/>
                <param name="samples" value="groups.tsv" ftype="tabular"/>
                <param name="chosen" value="tall,short"/>
            </conditional>
            <param name="null" value="replicates"/>
            <section name="results">
                <param name="report" value="none"/>
            </section>
            <section name="where">
                <param name="region" value="chr1 chr2 chr3 chr4 chr5"/>
            </section>
            <expand macro="locus_differs" group="short"/>
            <assert_command>
                <has_text_matching expression="--null replicates +--region='chr1'"/>
            </assert_command>
        </test>
        <!-- A mistake -->
        <test expect_failure="true">
            <param name="counts" value="cross.vcf" ftype="vcf"/>
            <conditional name="groups">
                <param name="source" value="typed"/>
                <param name="first" value="Short1"/>
                <param name="second" value="tall1"/>
            </conditional>
            <assert_stderr>
                <has_text text="has no pool called 'Short1'. Did you mean 'short1'?"/>
            </assert_stderr>
        </test>
    </tests>
    <help><![CDATA[
**What it does**

ebcore compare finds the alleles whose frequency differs between two groups of pools: cases and controls, the two tails
of a cross, or evolved lines and their founders. It learns from your data how much pools vary by chance, so that the
false discovery rate that you choose holds. One pool in each group will do, and replicates are better.

First call all the pools together with **ebcore**. Then give its VCF here, and say which pools are in each group.

**Which differences count**

Groups often differ a little everywhere, through ancestry or a batch. By default, only alleles that stand out from that
are called. After long selection, though, the whole genome may have moved, and nothing stands out. Then choose *the
scatter between replicates*, which calls all that moved in parallel. A warning says when the two are far apart.

**A cross**

A locus moves a whole stretch of its chromosome, so give a window and read the peaks, not the single alleles. Include the
whole genome: the chromosomes without a locus set the threshold.

**Outputs**

*Differences* has a row for each tested allele. Filter it on ``called``.

================================ ==========================================================
Column                           Meaning
================================ ==========================================================
frequency_a, frequency_b         The allele's frequency in the first and the second group
difference                       The second less the first
difference_low, difference_high  Its 95% interval
lfdr                             The chance that this allele differs only by chance
qvalue                           The lowest false discovery rate at which it is called
called                           1 or 0
higher_in                        The group in which it is commoner
================================ ==========================================================

*Peaks* is BED, with the interval that holds each locus.

*Report* gives the result in words, plots it along the genome, and points out a pool that sits with the wrong group.
Read it first. If the false discovery rate cannot be trusted, the name of the table starts with WARNING.
    ]]></help>
    <expand macro="citations"/>
</tool>
