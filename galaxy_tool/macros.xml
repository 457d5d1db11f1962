<macros>
    <token name="@TOOL_VERSION@">0.3.0</token>
    <token name="@VERSION_SUFFIX@">0</token>
    <token name="@PROFILE@">25.0</token>

    <xml name="requirements">
        <requirements>
            <requirement type="package" version="@TOOL_VERSION@">ebcore</requirement>
        </requirements>
    </xml>

    <xml name="helpers" tokens="script,tool">
        <required_files>
            <include path="@SCRIPT@"/>
            <include path="describe_outputs.py"/>
            <include path="forms.py"/>
            <!-- Messages take the labels of the fields from these two. -->
            <include path="@TOOL@"/>
            <include path="macros.xml"/>
        </required_files>
    </xml>

    <!-- Around each command. The history shows only the start of stderr, which is better spent on warnings than on progress. -->
    <token name="@PREPARE@"><![CDATA[
mkdir results &&
export EBCORE_VOCABULARY=.vocabulary.json &&
    ]]></token>
    <token name="@FINISH@"><![CDATA[
#if $results.report != 'none'
    --report results/report.$results.report
#end if
--summary results/summary.json
--threads "\${GALAXY_SLOTS:-1}"
--quiet &&
python3 '$__tool_directory__/describe_outputs.py' '$form' > galaxy.json
    ]]></token>

    <!-- Names and typed text travel as JSON, so that no shell ever reads them. This ends a form whose $fields, $files and $outputs are set. -->
    <token name="@WRITE_FORM@"><![CDATA[
#silent $fields.update(regions=str($where.region or ''), outputs={})
#for $flag, $dataset in $files + [('--regions-file', $where.regions_file)]
    #if $dataset
        #silent $fields['files'].append({'flag': $flag, 'name': $dataset.unsanitized.name, 'path': str($dataset)})
    #end if
#end for
#for $output in $outputs + ['report_pdf', 'report_html', 'summary']
    #if $getVar($output, None)
        #silent $fields['outputs'].update({$output: $getVar($output).unsanitized.name})
    #end if
#end for
$json.dumps($fields)
    ]]></token>
    <!-- This starts the form of a tool that reads the field "reads". -->
    <token name="@DESCRIBE_READS@"><![CDATA[
#import json
#set $fields = {'files': [], 'contigs': [], 'grouping': 'none', 'control': '', 'sizes': str($data.size.sizes)}
#set $files = []
#for $special in $design.contigs
    #silent $fields['contigs'].append([str($special.contig), str($special.copies)])
#end for
#if $data.size.sizes != 'unknown'
    #silent $fields.update(individuals=str($data.size.individuals), ploidy=int($data.size.ploidy))
#end if
#if $data.reference.source == 'history'
    #silent $files.append(('--reference', $data.reference.fasta))
#end if
#if $data.kind == 'reads'
    #silent $files.append(('--primers', $data.reads.primers))
    #silent $fields.update(by_sample=bool($data.reads.by_sample), pools=[], controls=[])
    #for $role in ('pools', 'controls')
        #for $dataset in $data.get($role) or []
            #set $index = $dataset.metadata.cram_index if $dataset.ext == 'cram' else $dataset.metadata.bam_index
            #set $label = str($dataset.element_identifier)
            ## Outside a collection that is the dataset's name, in which Galaxy has spelt a quote as __sq__.
            #if $label == str($dataset.name)
                #set $label = $dataset.unsanitized.name
            #end if
            #silent $fields[$role].append({'name': $label, 'path': str($dataset), 'format': str($dataset.ext), 'index': str($index or '')})
        #end for
    #end for
#else
    #silent $files.append(('', $data.counts))
    #silent $fields.update(pool_names=str($data.pool_names or ''), control=str($data.get('control') or ''))
#end if
    ]]></token>
    <token name="@READ_OPTIONS@"><![CDATA[
"\${arguments[@]}"
#if $data.reference.source == 'cached'
    --reference '$data.reference.genome.fields.path'
#end if
--min-mapq $quality.min_mapq
--min-baseq $quality.min_baseq
    ]]></token>

    <xml name="errors_and_version">
        <stdio>
            <regex match="ebcore: error: out of memory" source="stderr" level="fatal_oom"/>
        </stdio>
        <version_command>ebcore --version</version_command>
    </xml>

    <xml name="citations">
        <citations>
            <citation type="doi">10.1214/13-AOAS660</citation>
        </citations>
    </xml>

    <xml name="fdr" token_help="">
        <param argument="--fdr" type="float" value="0.05" label="False discovery rate" help="@HELP@">
            <validator type="in_range" min="0" max="1" exclude_min="true" exclude_max="true" message="Give a fraction between 0 and 1, such as 0.05 for 5%."/>
        </param>
    </xml>

    <xml name="regions">
        <section name="where" title="Regions" help="With neither field, the whole genome counts. With both, all their regions do.">
            <param argument="--region" type="text" optional="true" label="Only these regions" help="Contigs, or ranges on them. For example: chr2, chr3:1000-2000">
                <sanitizer sanitize="false"/>
            </param>
            <param argument="--regions-file" type="data" format="bed" optional="true" label="Only the regions of this BED dataset"/>
        </section>
    </xml>

    <xml name="reads">
        <conditional name="data">
            <param name="kind" type="select" label="Kind of input">
                <option value="reads">Aligned reads (BAM or CRAM), one dataset for each pool</option>
                <option value="counts">Counts of bases (pileup or sync), one dataset with all the pools</option>
            </param>
            <when value="reads">
                <param name="pools" type="data" format="bam,cram" multiple="true" label="Pools" help="Several datasets or a list collection. Their names become the names of the pools."/>
                <conditional name="reference">
                    <param name="source" argument="--reference" type="select" label="Reference genome" help="The one that the reads were aligned to.">
                        <expand macro="reference_sources"/>
                    </param>
                    <expand macro="reference_fields"/>
                </conditional>
                <expand macro="pool_size">
                    <param name="individuals" type="text" area="true" optional="false" label="Individuals in each pool" help="One line for each pool, in any order: its name, and then its individuals. You can paste two columns from a spreadsheet. For example: north 20">
                        <sanitizer sanitize="false"/>
                        <validator type="empty_field" message="List each pool with its number of individuals."/>
                    </param>
                </expand>
                <yield name="after_alignments"/>
                <section name="reads" title="Primers and read groups">
                    <param argument="--primers" type="data" format="bed" optional="true" label="Amplicon primers" help="Bases that came from a primer do not count, so the reads need no trimming."/>
                    <param argument="--by-sample" type="boolean" checked="false" label="A pool for each sample of the read groups" help="Choose this if one dataset holds several pools. The pools then take the samples' names (SM)."/>
                    <yield name="about_reads"/>
                </section>
            </when>
            <when value="counts">
                <param name="counts" type="data" format="pileup,tabular,tabular.gz" label="Pileup or sync dataset" help="A pileup comes from samtools mpileup. Sync is PoPoolation2's table of each pool's counts of A, T, C and G. Either must list every covered site, and not only those that vary."/>
                <conditional name="reference">
                    <param name="source" type="select" label="Reference genome" help="With one, the lengths of the contigs are known, and indels are left-aligned.">
                        <option value="none">None: use the reference bases in the dataset</option>
                        <expand macro="reference_sources"/>
                    </param>
                    <when value="none"/>
                    <expand macro="reference_fields"/>
                </conditional>
                <expand macro="pool_size">
                    <param name="individuals" type="text" optional="false" label="Individuals in each pool" help="In the order of the dataset's columns. For example: 20, 35, 20">
                        <validator type="regex" message="Give whole numbers with commas between them, as in 20, 35, 20.">^ *[1-9][0-9]* *(, *[1-9][0-9]* *)*$</validator>
                    </param>
                </expand>
                <param argument="--pool-names" type="text" optional="true" label="Names of the pools" help="In the order of the columns. Without them, the pools are named by a sync file's header, or numbered. For example: north, south">
                    <sanitizer sanitize="false"/>
                </param>
                <yield name="after_counts"/>
            </when>
        </conditional>
    </xml>

    <xml name="contig_sizes" tokens="help">
        <repeat name="contigs" title="Contig with other pool sizes" help="Such as X, Y or the mitochondria.">
            <param name="contig" argument="--contig-haploids" type="text" optional="false" label="Contig with other pool sizes" help="For example: chrX">
                <sanitizer sanitize="false"/>
                <validator type="regex" message="Give one name, without spaces.">^ *[!-~]+ *$</validator>
            </param>
            <param name="copies" type="text" area="true" optional="false" label="Copies of it in each pool" help="One number for all pools, or the word unknown. @HELP@">
                <sanitizer sanitize="false"/>
                <validator type="regex" message="End each line with a whole number, or with: unknown">^\s*(([^\n]*[ \t,;:=])?([0-9]+|unknown)[ \r]*(\n\s*|$))+$</validator>
            </param>
        </repeat>
    </xml>
    <xml name="contig_sizes_by_name">
        <expand macro="contig_sizes" help="Or give a line for each pool; for a pileup or sync dataset, give numbers in the order of its columns. For example: males 20"/>
    </xml>

    <xml name="read_filters">
        <section name="quality" title="Read filters">
            <param argument="--min-mapq" type="integer" min="0" max="255" value="20" label="Minimum mapping quality" help="Reads with a lower MAPQ are skipped. The default suits bwa, minimap2 and bowtie2."/>
            <param argument="--min-baseq" type="integer" min="0" max="93" value="13" label="Minimum base quality" help="Bases with a lower Phred score are skipped. A sync dataset has no qualities."/>
        </section>
    </xml>

    <xml name="report">
        <param argument="--report" type="select" label="Report with plots" help="Most Galaxy servers show an HTML report as source code, so you would have to download it.">
            <option value="pdf" selected="true">PDF</option>
            <option value="html">HTML</option>
            <option value="none">No report</option>
        </param>
    </xml>
    <xml name="report_outputs">
        <data name="report_pdf" format="pdf" from_work_dir="results/report.pdf" label="${tool.name} on ${on_string}: report">
            <filter>results['report'] == 'pdf'</filter>
        </data>
        <data name="report_html" format="html" from_work_dir="results/report.html" label="${tool.name} on ${on_string}: HTML report">
            <filter>results['report'] == 'html'</filter>
        </data>
        <data name="summary" format="json" from_work_dir="results/summary.json" label="${tool.name} on ${on_string}: summary">
            <filter>results['summary']</filter>
        </data>
    </xml>

    <xml name="reference_sources">
        <option value="history">From the history</option>
        <option value="cached">Built in</option>
    </xml>

    <xml name="reference_fields">
        <when value="history">
            <param name="fasta" type="data" format="fasta,fasta.gz" label="Reference sequence"/>
        </when>
        <when value="cached">
            <param name="genome" type="select" label="Genome">
                <options from_data_table="fasta_indexes">
                    <validator type="no_options" message="This Galaxy has no built-in genome. Choose one from the history."/>
                </options>
            </param>
        </when>
    </xml>

    <!-- The caller yields the field that takes a size for each pool. -->
    <xml name="pool_size">
        <conditional name="size">
            <param name="sizes" argument="--haploids" type="select" label="Pool size" help="Individuals times ploidy gives the pool's haploids, which are its genome copies: 20 diploid flies are 40 haploids.">
                <option value="same">The same for all pools</option>
                <option value="each">Different for each pool</option>
                <option value="unknown">Unknown (tumours, viruses, mitochondria)</option>
            </param>
            <when value="same">
                <param name="individuals" type="integer" min="1" value="" optional="false" label="Individuals in each pool" help="How many animals, plants or people went into one pool. For example: 20">
                    <validator type="in_range" max="1000000" message="Give at most 1,000,000."/>
                </param>
                <expand macro="ploidy"/>
            </when>
            <when value="each">
                <yield/>
                <expand macro="ploidy"/>
            </when>
            <when value="unknown"/>
        </conditional>
    </xml>

    <xml name="ploidy">
        <param name="ploidy" type="integer" min="1" value="2" label="Ploidy" help="Copies of each chromosome in one individual: 2 for most animals and plants, and 1 for bacteria."/>
    </xml>

    <xml name="max_lfdr" token_value="">
        <param argument="--max-lfdr" type="float" value="@VALUE@" label="Maximum local false discovery rate" help="The local rate is the chance that one allele is false. At 0.5, an allele is called only if it is more likely true than false.">
            <validator type="in_range" min="0" max="1" exclude_min="true" message="Give a chance above 0, and at most 1."/>
        </param>
    </xml>
</macros>
