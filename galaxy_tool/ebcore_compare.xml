<tool id="ebcore_compare" name="ebcore compare" version="@TOOL_VERSION@+galaxy@VERSION_SUFFIX@" profile="@PROFILE@" license="MIT">
    <description>finds what differs between pools: by group, over time or along a gradient</description>
    <macros>
        <import>macros.xml</import>
        <import>test_macros.xml</import>
        <xml name="group_name" tokens="name,which,value">
            <param name="@NAME@" type="text" value="@VALUE@" optional="false" label="Name of the @WHICH@ group" help="For example: @VALUE@">
                <sanitizer sanitize="false"/>
                <validator type="regex" message="Give a name with a letter or digit, and without commas.">^[^,\t\n]*\w[^,\t\n]*$</validator>
            </param>
        </xml>
        <xml name="group_pools" tokens="name,which,help">
            <param name="@NAME@" type="text" optional="false" label="Pools of the @WHICH@ group" help="@HELP@">
                <sanitizer sanitize="false"/>
                <validator type="regex" message="List the pools of this group.">^.*\w</validator>
            </param>
        </xml>
        <xml name="pairs_and_size">
            <param name="paired" type="boolean" checked="false" label="Paired pools" help="Choose this if the first pool of one group is matched with the first of the other, and so on. An evolved line and the founder that it came from are such a pair."/>
            <conditional name="size">
                <param name="sizes" argument="--haploids" type="select" label="Pool size" help="Individuals times ploidy gives the pool's haploids, which are its genome copies. Only a VCF from ebcore states them.">
                    <option value="vcf" selected="true">As in the VCF that ebcore wrote</option>
                    <option value="same">The same for all pools</option>
                    <option value="unknown">Unknown: learn it from the data</option>
                </param>
                <when value="vcf"/>
                <when value="same">
                    <param name="individuals" type="integer" min="1" value="" optional="false" label="Individuals in each pool" help="For example: 20">
                        <validator type="in_range" max="1000000" message="Give at most 1,000,000."/>
                    </param>
                    <expand macro="ploidy"/>
                </when>
                <when value="unknown"/>
            </conditional>
        </xml>
        <xml name="sheet" tokens="help">
            <param argument="--samples" type="data" format="tabular,csv,tsv,txt" label="Sample sheet" help="A table with a row for each pool, and a header. @HELP@ Unless the VCF is from ebcore, add a column called 'haploids': individuals times ploidy."/>
        </xml>
        <xml name="tests_of_two_groups">
            <param name="baseline" argument="--null" type="select" label="Compare each difference with" help="Populations differ a little everywhere, through ancestry or a batch effect, and the first choice allows for that. Choose the second after long selection, which moves the whole genome.">
                <option value="empirical" selected="true">The differences in the rest of the genome</option>
                <option value="replicates">The variation among the replicate pools of each group</option>
            </param>
            <conditional name="also">
                <param name="test" type="select" label="Besides single alleles, test">
                    <option value="none" selected="true">Nothing more</option>
                    <option value="cross">Windows, to map the loci of a cross (bulked segregants)</option>
                    <option value="genes">Genes, for an excess of rare alleles (cases and controls)</option>
                </param>
                <when value="none"/>
                <when value="cross">
                    <param name="width" argument="--window" type="integer" min="1" optional="true" label="Window size" help="In bases, about 5 to 10 cM. Without it, there is no scan. For example: 1000000">
                        <validator type="in_range" max="4294967296" message="Give at most 4,294,967,296."/>
                    </param>
                </when>
                <when value="genes">
                    <param argument="--genes" type="data" format="bed,gff3,gtf,gff" label="Genes" help="In BED, the rows with one name are one gene. Of GFF3 or GTF, the coding exons are used."/>
                    <param argument="--max-frequency" type="float" value="0.01" label="Maximum frequency of a rare allele" help="Over all pools together. For example, for 1%: 0.01">
                        <validator type="in_range" min="0" max="1" exclude_min="true" exclude_max="true" message="Give a fraction between 0 and 1, such as 0.01 for 1%."/>
                    </param>
                </when>
            </conditional>
        </xml>
        <xml name="column_name">
            <sanitizer sanitize="false"/>
            <validator type="regex" message="Give the name of a column, as it is in the header of the sheet.">^[^\n]*\S[^\n]*$</validator>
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
    <expand macro="helpers" script="describe_groups.py" tool="ebcore_compare.xml"/>
    <expand macro="errors_and_version"/>
    <command detect_errors="exit_code"><![CDATA[
@PREPARE@
python3 '$__tool_directory__/describe_groups.py' '$form' > .arguments &&
mapfile -t arguments < .arguments &&

ebcore compare "\${arguments[@]}"
--fdr $fdr
#if $groups.source == 'outliers'
    --outliers
#elif $groups.source in ('typed', 'collections', 'sheet')
    #if 'replicates' in (str($groups.baseline), str($null))
        --null replicates
    #end if
    #if $peaks
        --window #echo int(str($groups.also.get('width') or $window))# --peaks results/peaks.bed
    #end if
    #if $groups.also.test == 'genes'
        --max-frequency $groups.also.max_frequency --gene-table results/gene_table.tsv
    #end if
#end if
--output results/table.tsv
@FINISH@
    ]]></command>
    <configfiles>
        <configfile name="form"><![CDATA[
#import json
#set $fields = {'tool': 'ebcore_compare', 'files': [], 'texts': [], 'contigs': []}
#set $files = [('', $counts)]
#if $groups.source in ('typed', 'collections')
    #if $groups.source == 'typed'
        #set $pools = [str($groups.first), str($groups.second)]
    #else
        #set $pools = [list($groups.first_collection.keys()), list($groups.second_collection.keys())]
    #end if
    #silent $fields.update(paired=bool($groups.paired), groups=[[str($groups.first_name), $pools[0]], [str($groups.second_name), $pools[1]]])
    #if $groups.size.sizes == 'same'
        #silent $fields.update(haploids=str(int($groups.size.individuals) * int($groups.size.ploidy)))
    #elif $groups.size.sizes == 'unknown'
        #silent $fields.update(haploids='unknown')
    #end if
#else
    #silent $files.append(('--samples', $groups.samples))
    #silent $fields.update(has_own_sheet=True, adjust=str($groups.get('adjust') or ''))
    #for $flag, $field in (('--groups', 'chosen'), ('--time', 'time'), ('--covariate', 'covariate'))
        #silent $fields['texts'].append([$flag, str($groups.get($field) or '')])
    #end for
#end if
#if $gene_table
    #silent $files.append(('--genes', $groups.also.genes))
#end if
#for $special in $design.contigs
    #silent $fields['contigs'].append([str($special.contig), str($special.copies)])
#end for
#set $outputs = ['table', 'peaks', 'gene_table']
@WRITE_FORM@
        ]]></configfile>
    </configfiles>
    <inputs>
        <param name="counts" type="data" format="vcf,vcf_bgzip,bcf,tabular,tabular.gz" label="Variants of all the pools" help="A VCF from ebcore, or from any caller that writes the reads of each allele (the field AD). Sync, PoPoolation2's table of counts, will do too. Give all variants, and not a chosen few. Galaxy preselects the newest table of any kind, so check its choice."/>
        <conditional name="groups">
            <param name="source" type="select" label="Kind of study">
                <option value="typed" selected="true">Two groups, whose pools I list</option>
                <option value="collections">Two groups, each from a collection</option>
                <option value="sheet">Two groups, from a sample sheet</option>
                <option value="time">A time series (evolve and resequence)</option>
                <option value="covariate">A gradient, such as latitude or temperature</option>
                <option value="outliers">FST outliers among populations (no covariate)</option>
            </param>
            <when value="typed">
                <expand macro="group_name" name="first_name" which="first" value="control"/>
                <expand macro="group_pools" name="first" which="first" help="The names of their datasets, or those in the VCF. For a sync dataset without a header, give the pools' numbers. For example: short1, short2"/>
                <expand macro="group_name" name="second_name" which="second" value="case"/>
                <expand macro="group_pools" name="second" which="second" help="For example: tall1, tall2"/>
                <expand macro="pairs_and_size"/>
                <expand macro="tests_of_two_groups"/>
            </when>
            <when value="collections">
                <expand macro="group_name" name="first_name" which="first" value="control"/>
                <param name="first_collection" type="data_collection" collection_type="list" format="bam,cram" label="Pools of the first group" help="The collection as it was given to ebcore. Only its names are used."/>
                <expand macro="group_name" name="second_name" which="second" value="case"/>
                <param name="second_collection" type="data_collection" collection_type="list" format="bam,cram" label="Pools of the second group"/>
                <expand macro="pairs_and_size"/>
                <expand macro="tests_of_two_groups"/>
            </when>
            <when value="sheet">
                <expand macro="sheet" help="It has columns called 'name' and 'group'. Matched pools share a label in the optional column 'pair'."/>
                <param name="chosen" argument="--groups" type="text" optional="true" label="The two groups to compare" help="Fill this in if the sheet has more than two. For example: F0,F60">
                    <sanitizer sanitize="false"/>
                    <validator type="regex" message="Give two groups, with a comma between them.">^([^,]+,[^,]+)?$</validator>
                </param>
                <expand macro="tests_of_two_groups"/>
            </when>
            <when value="time">
                <expand macro="sheet" help="It has columns called 'name' and 'line', and one with the times. Leave the line empty for a founder of all lines."/>
                <param argument="--time" type="text" value="generation" optional="false" label="Column of the times" help="For example: generation">
                    <expand macro="column_name"/>
                </param>
            </when>
            <when value="covariate">
                <expand macro="sheet" help="It has a column called 'name', and one for each thing that you measured."/>
                <param argument="--covariate" type="text" optional="false" label="Column to test" help="For example: latitude">
                    <expand macro="column_name"/>
                </param>
                <param argument="--adjust" type="text" optional="true" label="Columns to adjust for" help="Alleles that follow only these are not called. For example: altitude, rainfall">
                    <sanitizer sanitize="false"/>
                </param>
            </when>
            <when value="outliers">
                <expand macro="sheet" help="It needs only a column called 'name'."/>
            </when>
        </conditional>
        <expand macro="fdr" help="The fraction of the called alleles or genes that may be false, and the chance of any false peak. For example, for 5%: 0.05"/>
        <!-- Workflows that were saved with version 0.2.0 have their values here, and Galaxy cannot move them into a conditional. -->
        <param name="null" type="hidden" optional="true"/>
        <param name="window" type="hidden" optional="true"/>
        <section name="results" title="Outputs besides the table">
            <expand macro="report"/>
            <param argument="--summary" type="boolean" checked="false" label="Summary for programs" help="The effective sizes, FST, peaks and warnings, as JSON."/>
        </section>
        <section name="design" title="Special contigs" help="A VCF from ebcore states these itself.">
            <expand macro="contig_sizes" help="Or give a number for each pool, in the order of your lists or your sheet. For example: 20, 20, 40, 40"/>
        </section>
        <expand macro="regions"/>
    </inputs>
    <outputs>
        <data name="table" format="tabular" from_work_dir="results/table.tsv" label="${tool.name} on ${on_string}: alleles"/>
        <data name="peaks" format="bed" from_work_dir="results/peaks.bed" label="${tool.name} on ${on_string}: peaks">
            <filter>'also' in groups and (groups['also'].get('width') or window)</filter>
            <actions>
                <action name="column_names" type="metadata" default="contig,start,end,name,shade,strand,score,minus_log10_p,unused,summit_from_start"/>
            </actions>
        </data>
        <data name="gene_table" format="tabular" from_work_dir="results/gene_table.tsv" label="${tool.name} on ${on_string}: genes">
            <filter>'also' in groups and groups['also']['test'] == 'genes'</filter>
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
                <param name="first" value="short1.bam, short2"/>
                <param name="second" value="tall1,tall2"/>
                <conditional name="also">
                    <param name="test" value="cross"/>
                    <param name="width" value="400"/>
                </conditional>
            </conditional>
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
                <param name="baseline" value="replicates"/>
            </conditional>
            <section name="results">
                <param name="report" value="none"/>
            </section>
            <section name="where">
                <param name="region" value="chr1, chr2,chr3 chr4:1-2,000; chr5"/>
            </section>
            <expand macro="locus_differs" group="short"/>
            <assert_command>
                <has_text text="--null replicates"/>
            </assert_command>
        </test>
        <!-- A time series, in which the first sites have selection coefficients of 0.05 to 0.2 -->
        <test expect_num_outputs="2">
            <expand macro="test_study" source="time" data="lines"/>
            <expand macro="first_sites_have_effect" effect="0\.1\d*"/>
            <output name="report_html" ftype="html">
                <assert_contents>
                    <has_text text="Effective size"/>
                </assert_contents>
            </output>
        </test>
        <!-- A covariate, whose slopes are 0.15 to 0.6 at the first sites -->
        <test expect_num_outputs="2">
            <expand macro="test_study" source="covariate" data="wild">
                <param name="covariate" value="latitude"/>
                <param name="adjust" value="altitude"/>
            </expand>
            <expand macro="first_sites_have_effect" effect="0\.[345]\d*"/>
            <output name="report_html" ftype="html">
                <assert_contents>
                    <has_text text="--covariate latitude --adjust altitude"/>
                </assert_contents>
            </output>
        </test>
        <!-- The same sites are outliers -->
        <test expect_num_outputs="2">
            <expand macro="test_study" source="outliers" data="wild"/>
            <expand macro="first_sites_have_effect" effect="([4-9]|\d\d)\.?\d*"/>
        </test>
        <!-- Genes, of which the first two have more rare alleles in the cases -->
        <test expect_num_outputs="3">
            <expand macro="test_study" source="sheet" data="cases">
                <conditional name="also">
                    <param name="test" value="genes"/>
                    <param name="genes" value="genes.bed" ftype="bed"/>
                </conditional>
            </expand>
            <output name="gene_table" ftype="tabular">
                <assert_contents>
                    <has_n_lines n="41"/>
                    <has_text_matching expression="\ng[01]\t.*\t1(?=\n)" n="2"/>
                    <has_text_matching expression="\t1\n" n="2"/>
                </assert_contents>
            </output>
        </test>
        <!-- Mistakes -->
        <test expect_failure="true">
            <param name="counts" value="cross.sync" ftype="tabular"/>
            <conditional name="groups">
                <param name="source" value="typed"/>
                <param name="first" value="1, 2"/>
                <param name="second" value="3, 4"/>
            </conditional>
            <assert_stderr>
                <has_text_matching expression="ebcore: error: '1' needs its haploids, .* cross.sync does not state. Use &quot;Pool size&quot;"/>
            </assert_stderr>
        </test>
        <test expect_failure="true">
            <param name="counts" value="cross.vcf" ftype="vcf"/>
            <conditional name="groups">
                <param name="source" value="typed"/>
                <param name="first" value="Short1"/>
                <param name="second" value="tall1"/>
            </conditional>
            <assert_stderr>
                <has_text text="ebcore: error: cross.vcf has no pool called 'Short1'. Did you mean 'short1'? Correct &quot;Pools of the first group&quot;"/>
            </assert_stderr>
        </test>
    </tests>
    <help><![CDATA[
**What it does**

ebcore compare finds the alleles whose frequency differs between pools by more than chance. It learns from your data how
much pools vary anyway, so that the false discovery rate that you choose holds.

First call all the pools together with **ebcore**. Then give its VCF here, and choose the kind of study.

**Two groups**

These may be cases and controls, the two tails of a cross, or evolved lines and their founders. One pool in each group
will do, and replicates are better.

Populations differ a little everywhere, through ancestry or a batch effect. By default, an allele is called only if it
stands out from those differences. After long selection the whole genome may have moved, and nothing stands out. Then
compare with *the variation among the replicate pools*, which calls all that moved in parallel.

- In a *cross*, a locus moves a whole stretch of its chromosome. Test windows, and read the peaks and not the single
  alleles. Include the whole genome, since the chromosomes without a locus set the threshold.
- For *cases and controls*, test genes. No single rare allele can show a difference, but the sum of a gene's can.

**A time series**

The sheet gives each pool's line and time. The drift of each line is learnt, so you need not know its effective size.

======= ==== ==========
name    line generation
======= ==== ==========
founder      0
a20     A    20
a60     A    60
b60     B    60
======= ==== ==========

**A gradient, or outliers**

For a gradient, the sheet has a column of numbers, such as each population's latitude. An allele is called if it follows
them more closely than shared ancestry explains. Outliers need no numbers: they are the alleles that vary among the
populations far more than the rest. Both should have ten pools or more.

**Outputs**

*Alleles* has a row for each tested allele. Filter it on ``called``.

======================== ==========================================================================================
Column                   Meaning
======================== ==========================================================================================
frequency_a, frequency_b The allele's frequency in the first and the second group
difference               The second less the first; its 95% interval follows
effect                   In a time series, the selection coefficient. Along a gradient, the change of the log odds
                         for one unit. For an outlier, its variance over the usual one. Its 95% interval follows
lfdr                     The local false discovery rate: the chance that this allele differs only by chance
qvalue                   The lowest false discovery rate at which it is called
called                   1 or 0
higher_in                The group in which it is commoner
======================== ==========================================================================================

*Peaks* is BED, with the interval that holds each locus. Its p-value is genome-wide, and *shade* is the score as a
genome browser draws it.

*Genes* has each gene's copies of rare alleles in both groups, and their ratio.

*Report* gives the result in words, and plots it along the genome. Read it first. In a group of three pools or more, it
points out a pool that seems to be swapped. If the false discovery rate cannot be trusted, the names of the outputs start
with WARNING.
    ]]></help>
    <expand macro="citations"/>
</tool>
