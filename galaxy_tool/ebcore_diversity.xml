<tool id="ebcore_diversity" name="ebcore diversity" version="@TOOL_VERSION@+galaxy@VERSION_SUFFIX@" profile="@PROFILE@" license="MIT">
    <description>measures pi, theta, Tajima's D and FST in pools, with no cut-offs</description>
    <macros>
        <import>macros.xml</import>
        <import>test_macros.xml</import>
    </macros>
    <edam_topics>
        <edam_topic>topic_0199</edam_topic>
        <edam_topic>topic_3056</edam_topic>
    </edam_topics>
    <edam_operations>
        <edam_operation>operation_3197</edam_operation>
    </edam_operations>
    <expand macro="requirements"/>
    <expand macro="helpers" script="describe_pools.py" tool="ebcore_diversity.xml"/>
    <expand macro="errors_and_version"/>
    <command detect_errors="exit_code"><![CDATA[
@PREPARE@
python3 '$__tool_directory__/describe_pools.py' '$form' > .arguments &&
mapfile -t arguments < .arguments &&

ebcore diversity @READ_OPTIONS@
#if $measure.places == 'tiles'
    --window $measure.window
#end if
#if str($design.sample_size)
    --sample-size $design.sample_size
#end if
--output results/table.tsv
#if $results.pairs
    --pairs results/pair_table.tsv
#end if
#if $results.spectrum
    --spectrum results/spectrum_table.tsv
#end if
@FINISH@
    ]]></command>
    <configfiles>
        <configfile name="form"><![CDATA[
@DESCRIBE_READS@
#silent $fields.update(tool='ebcore_diversity')
#silent $files.append(('--windows', $measure.get('windows')))
#set $outputs = ['table', 'pair_table', 'spectrum_table']
@WRITE_FORM@
        ]]></configfile>
    </configfiles>
    <inputs>
        <expand macro="reads"/>
        <conditional name="measure">
            <param name="places" type="select" label="Measure in">
                <option value="tiles" selected="true">Windows along the genome</option>
                <option value="listed">The regions of a BED dataset, such as genes</option>
            </param>
            <when value="tiles">
                <param argument="--window" type="integer" min="1" value="10000" label="Window size" help="In bases. For example: 10000">
                    <validator type="in_range" max="4294967296" message="Give at most 4,294,967,296."/>
                </param>
            </when>
            <when value="listed">
                <param argument="--windows" type="data" format="bed" label="Regions to measure" help="Each row is a window, and its fourth column names it."/>
            </when>
        </conditional>
        <section name="results" title="Outputs besides the table of diversity" expanded="true">
            <param argument="--pairs" type="boolean" checked="true" label="FST and dxy" help="A row for each two pools in each window."/>
            <param argument="--spectrum" type="boolean" checked="false" label="Site frequency spectra"/>
            <expand macro="report"/>
            <param argument="--summary" type="boolean" checked="false" label="Summary for programs" help="The figures of the whole genome, and the warnings, as JSON."/>
        </section>
        <section name="design" title="Subsampling and special contigs">
            <param argument="--sample-size" type="integer" min="2" max="1000" optional="true" label="Chromosomes to subsample" help="Theta, Tajima's D and the spectra are those expected in so many chromosomes of each pool. Without it, that is 20, or the smallest pool. For example: 10"/>
            <expand macro="contig_sizes_by_name"/>
        </section>
        <expand macro="regions"/>
        <expand macro="read_filters"/>
    </inputs>
    <outputs>
        <data name="table" format="tabular" from_work_dir="results/table.tsv" label="${tool.name} on ${on_string}: diversity"/>
        <data name="pair_table" format="tabular" from_work_dir="results/pair_table.tsv" label="${tool.name} on ${on_string}: FST">
            <filter>results['pairs']</filter>
        </data>
        <data name="spectrum_table" format="tabular" from_work_dir="results/spectrum_table.tsv" label="${tool.name} on ${on_string}: spectra">
            <filter>results['spectrum']</filter>
        </data>
        <expand macro="report_outputs"/>
    </outputs>
    <tests>
        <!-- The defaults. On chr1, the planted SNVs give a pi of 0.00117 and 0.00133, a dxy of 0.0020 and an FST of 0.37. -->
        <test expect_num_outputs="3">
            <expand macro="test_two_pools">
                <expand macro="test_size"/>
            </expand>
            <output name="table" ftype="tabular">
                <assert_contents>
                    <has_n_lines n="5"/>
                    <has_line_matching expression="pool1\tchr1\t0\t900\t\d+\t\S+\t0\.001[012]\d*\t.*"/>
                    <has_line_matching expression="pool2\tchr1\t0\t900\t\d+\t\S+\t0\.001[234]\d*\t.*"/>
                </assert_contents>
            </output>
            <output name="pair_table" ftype="tabular">
                <assert_contents>
                    <has_line_matching expression="pool1\tpool2\tchr1\t0\t900\t\d+\t0\.00(1[89]|2[01])\d*\t0\.(3|4[0-4])\d*"/>
                </assert_contents>
            </output>
            <output name="report_pdf" ftype="pdf">
                <assert_contents>
                    <has_size min="10000"/>
                </assert_contents>
            </output>
        </test>
        <!-- A sync file, listed windows, a sample size and the other outputs. The window has one SNV, at 50% in north: a pi of 0.0026. -->
        <test expect_num_outputs="4">
            <conditional name="data">
                <param name="kind" value="counts"/>
                <param name="counts" value="pools.sync.gz" ftype="tabular.gz"/>
                <expand macro="test_size"/>
            </conditional>
            <conditional name="measure">
                <param name="places" value="listed"/>
                <param name="windows" value="regions.bed" ftype="bed"/>
            </conditional>
            <section name="results">
                <param name="pairs" value="false"/>
                <param name="spectrum" value="true"/>
                <param name="report" value="html"/>
                <param name="summary" value="true"/>
            </section>
            <section name="design">
                <param name="sample_size" value="10"/>
            </section>
            <output name="table" ftype="tabular">
                <assert_contents>
                    <has_line_matching expression="north\tchr1\t100\t300\t\.\t200\t\S+\t0\.002[567]\d*\t.*"/>
                </assert_contents>
            </output>
            <output name="spectrum_table" ftype="tabular">
                <assert_contents>
                    <has_n_lines n="19"/>
                </assert_contents>
            </output>
            <output name="report_html" ftype="html">
                <assert_contents>
                    <has_text text="regions.bed"/>
                </assert_contents>
            </output>
            <output name="summary" ftype="json">
                <assert_contents>
                    <has_json_property_with_value property="sample_size" value="10"/>
                </assert_contents>
            </output>
        </test>
        <!-- A mistake -->
        <test expect_failure="true">
            <expand macro="test_two_pools">
                <expand macro="test_size"/>
            </expand>
            <section name="design">
                <param name="sample_size" value="30"/>
            </section>
            <assert_stderr>
                <has_text text="ebcore: error: &quot;Chromosomes to subsample&quot; is 30, but a pool has only 20 haploids."/>
            </assert_stderr>
        </test>
    </tests>
    <help><![CDATA[
**What it does**

ebcore diversity measures genetic diversity within pools, and the divergence between them. Other tools need a minimum
count of reads, which either lets errors in or leaves rare alleles out. Here every site counts by its chance of being a
single-base variant, so there is nothing to tune.

Choose the pools, the reference genome and the pool size, and leave the rest as it is. Give the reads, and not a VCF:
diversity is counted for each covered site, so the sites that do not vary matter too.

**Outputs**

*Diversity* has a row for each pool in each window, and *FST* one for each two pools. Positions count from 0, as in BED.
A value that cannot be known, as in a window without reads, is NA.

======== =====================================================================================================
Column   Meaning
======== =====================================================================================================
sites    The sites of the window that have reads. All the other figures are for one such site
depth    Their mean number of reads
pi       Nucleotide diversity: the chance that two chromosomes of the pool differ
theta    Watterson's theta, which counts the sites that vary
tajima_d Tajima's D. It is negative where rare alleles are in excess, as after growth or a selective sweep
dxy      The chance that a chromosome of one pool differs from a chromosome of the other
fst      Hudson's FST. It may be a little below 0 by chance
======== =====================================================================================================

Theta and Tajima's D are those expected in 20 chromosomes of the pool, so that pools of any size and depth can be
compared. They need about 40 reads at a site. Pi and FST need far fewer.

*Spectra* gives each pool's site frequency spectrum: the alleles that have one carrier among those chromosomes, two, and so on.

*Report* has the figures of the whole genome, and plots them. Read it first. It warns of two pools that seem to be the
same, and of a pool that seems to hold another species.
    ]]></help>
    <expand macro="citations"/>
</tool>
