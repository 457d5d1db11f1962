<macros>
    <token name="@TOOL_VERSION@">0.2.0</token>
    <token name="@VERSION_SUFFIX@">0</token>
    <token name="@PROFILE@">25.0</token>

    <xml name="requirements">
        <requirements>
            <requirement type="package" version="@TOOL_VERSION@">ebcore</requirement>
        </requirements>
    </xml>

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

    <xml name="regions" tokens="verb">
        <section name="where" title="Regions" help="With neither field, the whole genome counts; with both, all their regions do.">
            <param argument="--region" type="text" optional="true" label="@VERB@ only in these regions" help="With spaces between them, as in &quot;chr2 chr3:1000-2000&quot;.">
                <expand macro="quotable"/>
            </param>
            <param argument="--regions-file" type="data" format="bed" optional="true" label="@VERB@ only in the regions of this BED dataset"/>
        </section>
    </xml>
    <token name="@REGIONS@"><![CDATA[
#for $region in str($where.region or '').split()
    --region='$region'
#end for
#if $where.regions_file
    --regions-file regions.bed
#end if
    ]]></token>

    <xml name="report">
        <param argument="--report" type="select" label="Report with plots" help="Most Galaxy servers show an HTML report as source code, so you would have to download it.">
            <option value="pdf" selected="true">PDF</option>
            <option value="html">HTML</option>
            <option value="none">No report</option>
        </param>
    </xml>
    <xml name="report_outputs">
        <data name="report_pdf" format="pdf" from_work_dir="report.pdf" label="${tool.name} on ${on_string}: report">
            <filter>results['report'] == 'pdf'</filter>
        </data>
        <data name="report_html" format="html" from_work_dir="report.html" label="${tool.name} on ${on_string}: HTML report">
            <filter>results['report'] == 'html'</filter>
        </data>
        <data name="summary" format="json" from_work_dir="summary.json" label="${tool.name} on ${on_string}: summary">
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
            <param name="sizes" type="select" label="Pool size" help="Choose unknown if the DNA is not from a countable number of individuals.">
                <option value="same">The same for all pools</option>
                <option value="each">Different for each pool</option>
                <option value="unknown">Unknown (tumours, viruses, mitochondria)</option>
            </param>
            <when value="same">
                <param name="individuals" type="integer" min="1" value="" optional="false" label="Individuals in each pool" help="How many animals, plants or people went into one pool.">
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
        <param name="ploidy" type="integer" min="1" value="2" label="Ploidy" help="Copies of each chromosome in one individual: 2 for diploids, 1 for haploids."/>
    </xml>

    <!-- For text that stands between single quotes in the command. -->
    <xml name="quotable">
        <sanitizer invalid_char="">
            <valid initial="string.printable">
                <remove value="&apos;"/>
            </valid>
        </sanitizer>
        <validator type="regex" message="Use only English letters, digits and punctuation, without apostrophes.">^[ -&amp;(-~]*$</validator>
    </xml>

    <xml name="max_lfdr" token_value="">
        <param argument="--max-lfdr" type="float" value="@VALUE@" label="Highest local false discovery rate" help="Never call an allele that is more likely than this to be false.">
            <validator type="in_range" min="0" max="1" exclude_min="true" message="Give a chance above 0, and at most 1."/>
        </param>
    </xml>
</macros>
