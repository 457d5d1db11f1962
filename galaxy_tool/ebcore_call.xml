<tool id="ebcore_call" name="ebcore" version="@TOOL_VERSION@+galaxy@VERSION_SUFFIX@" profile="@PROFILE@" license="MIT">
    <description>calls variants in pooled DNA sequencing</description>
    <macros>
        <import>macros.xml</import>
        <import>test_macros.xml</import>
    </macros>
    <edam_topics>
        <edam_topic>topic_0199</edam_topic>
        <edam_topic>topic_3056</edam_topic>
    </edam_topics>
    <edam_operations>
        <edam_operation>operation_3227</edam_operation>
    </edam_operations>
    <expand macro="requirements"/>
    <expand macro="helpers" script="describe_pools.py" tool="ebcore_call.xml"/>
    <expand macro="errors_and_version"/>
    <command detect_errors="exit_code"><![CDATA[
@PREPARE@
python3 '$__tool_directory__/describe_pools.py' '$form' > .arguments &&
mapfile -t arguments < .arguments &&

ebcore call @READ_OPTIONS@
#if $data.kind == 'reads'
    $data.reads.mnv
#end if
--fdr $fdr
#if str($design.min_frequency)
    --min-frequency $design.min_frequency
#end if

--model $advanced.method.model
#if $advanced.method.model in ('adaptive', 'paper')
    --max-lfdr $advanced.method.max_lfdr
#end if
#if $advanced.method.model == 'paper'
    --estimator $advanced.method.estimator
#end if
#if str($advanced.error_rate)
    --error-rate $advanced.error_rate
#end if
$advanced.no_indels
$advanced.near_misses

--output results/calls.vcf
#if $results.table
    --table results/table.tsv
#end if
#if $results.sync or str($results.sync_all_sites)
    --sync results/calls.sync $results.sync_all_sites
#end if
@FINISH@
    ]]></command>
    <configfiles>
        <configfile name="form"><![CDATA[
@DESCRIBE_READS@
#silent $fields.update(tool='ebcore_call', grouping=str($design.replicates.grouping))
#if $design.replicates.grouping == 'listed'
    #silent $fields.update(libraries=str($design.replicates.libraries))
#end if
#silent $files.append(('--sites', $design.sites))
#set $outputs = ['vcf', 'table', 'sync']
@WRITE_FORM@
        ]]></configfile>
    </configfiles>
    <inputs>
        <expand macro="reads">
            <token name="after_alignments">
                <param name="controls" argument="--control" type="data" format="bam,cram" multiple="true" optional="true" label="Control pools" help="A matched normal, clone or ancestor. Alleles that are as common there as in the other pools are not called. Most studies have none."/>
            </token>
            <token name="about_reads">
                <param argument="--mnv" type="boolean" truevalue="--mnv" falsevalue="" checked="false" label="Join neighbouring SNVs" help="Changes of neighbouring bases on one molecule then share a record, as a multi-nucleotide variant (MNV). An annotator needs that to see the right codon."/>
            </token>
            <token name="after_counts">
                <param argument="--control" type="text" optional="true" label="Names of the control pools" help="A matched normal, clone or ancestor. Alleles that are as common there as in the other pools are not called. For example: ancestor">
                    <sanitizer sanitize="false"/>
                </param>
            </token>
        </expand>
        <expand macro="fdr" help="The fraction of the calls that may be false: 0.05 allows about 5 in 100. A lower rate gives fewer, surer calls."/>
        <section name="results" title="Outputs besides the VCF" expanded="true">
            <param argument="--table" type="boolean" checked="true" label="Frequency table" help="A row for each variant in each pool."/>
            <expand macro="report"/>
            <param argument="--summary" type="boolean" checked="false" label="Summary for programs" help="The settings, numbers of calls and warnings, as JSON."/>
            <param argument="--sync" type="boolean" checked="false" label="Sync file of the called SNVs" help="Sync is a table of each pool's counts of A, T, C and G, for PoPoolation2, poolfstat or grenedalf."/>
            <param argument="--sync-all-sites" type="boolean" truevalue="--sync-all-sites" falsevalue="" checked="false" label="Sync file of all covered sites"/>
        </section>
        <section name="design" title="Replicates, known sites and special contigs">
            <conditional name="replicates">
                <param name="grouping" argument="--replicates" type="select" label="Replicate libraries" help="Libraries that were made separately from one sample. An allele that only one of them shows is taken for an error of the PCR.">
                    <option value="none" selected="true">None</option>
                    <option value="all">All the pools are libraries of one sample</option>
                    <option value="listed">List them</option>
                </param>
                <when value="none"/>
                <when value="all"/>
                <when value="listed">
                    <param name="libraries" type="text" area="true" optional="false" label="Libraries of each sample" help="One line for each sample, with the names of its pools. For example: day1a, day1b">
                        <sanitizer sanitize="false"/>
                        <validator type="regex" message="Each line needs two names or more, with commas between them.">^\s*([^\n,;\t]+([,;\t][^\n,;\t]+)+(\n\s*|$))+$</validator>
                    </param>
                </when>
            </conditional>
            <param argument="--min-frequency" type="float" optional="true" label="Minimum frequency" help="An allele is called only if some pool has it at this frequency or more. For example, for 3%: 0.03">
                <validator type="in_range" min="0" max="1" exclude_min="true" exclude_max="true" message="Give a fraction between 0 and 1, such as 0.03 for 3%."/>
            </param>
            <param argument="--sites" type="data" format="vcf,vcf_bgzip,bcf" optional="true" label="Known sites" help="Each of these alleles gets a record, whether or not it is called. It needs a reference genome."/>
            <expand macro="contig_sizes_by_name"/>
        </section>
        <expand macro="regions"/>
        <expand macro="read_filters"/>
        <section name="advanced" title="Advanced options">
            <param argument="--no-indels" type="boolean" truevalue="--no-indels" falsevalue="" checked="false" label="Leave out insertions and deletions"/>
            <param argument="--near-misses" type="boolean" truevalue="--near-misses" falsevalue="" checked="false" label="Add near misses to the VCF" help="Alleles that were nearly called. Their FILTER column says why they were not."/>
            <conditional name="method">
                <param argument="--model" type="select" label="Model" help="The adaptive model learns how errors differ from site to site. The others assume one error rate, make too many false calls on real reads, and are here for comparison.">
                    <option value="adaptive" selected="true">Adaptive (recommended)</option>
                    <option value="paper">Zhao, Wang and Wei (2013)</option>
                    <option value="snver">SNVer's test</option>
                    <option value="meta">Fisher's combination of the pools' p-values</option>
                </param>
                <when value="adaptive">
                    <expand macro="max_lfdr" value="0.5"/>
                </when>
                <when value="paper">
                    <expand macro="max_lfdr" value="1"/>
                    <param argument="--estimator" type="select" label="How to learn the number and frequency of variants">
                        <option value="moments" selected="true">Moments (quicker)</option>
                        <option value="likelihood">Likelihood (steadier)</option>
                    </param>
                </when>
                <when value="snver"/>
                <when value="meta"/>
            </conditional>
            <param argument="--error-rate" type="float" optional="true" label="Sequencing error rate" help="The chance that a base is misread. Leave it empty to learn it from the data. For example: 0.002">
                <validator type="in_range" min="0" max="0.75" exclude_min="true" exclude_max="true" message="Give a chance above 0 and below 0.75, or leave it empty."/>
            </param>
        </section>
    </inputs>
    <outputs>
        <data name="table" format="tabular" from_work_dir="results/table.tsv" label="${tool.name} on ${on_string}: frequencies">
            <filter>results['table']</filter>
        </data>
        <expand macro="report_outputs"/>
        <data name="sync" format="tabular" from_work_dir="results/calls.sync" label="${tool.name} on ${on_string}: sync">
            <filter>results['sync'] or results['sync_all_sites']</filter>
        </data>
        <!-- It comes last, since the next tool preselects the newest dataset. -->
        <data name="vcf" format="vcf" from_work_dir="results/calls.vcf" label="${tool.name} on ${on_string}: variants"/>
    </outputs>
    <tests>
        <!-- A test cannot give a collection to a field for several datasets, so the workflow's tests cover that, and awkward names. -->
        <!-- The defaults -->
        <test expect_num_outputs="3">
            <expand macro="test_two_pools">
                <expand macro="test_size"/>
            </expand>
            <output name="vcf" ftype="vcf">
                <assert_contents>
                    <expand macro="pools_are" names="pool1\tpool2" haploids="20,20"/>
                    <expand macro="called" site="@SNV_50_20_0@" pools="@AF_50@@AF_20@"/>
                    <expand macro="called" site="@SNV_0_80_0@" pools="@ABSENT@@AF_80@"/>
                    <expand macro="called" site="@DELETION_50_0_0@" pools="@AF_50@@ABSENT@"/>
                    <expand macro="called" site="@SNV_50_50_50@" pools="@AF_50@@AF_50@"/>
                    <expand macro="called" site="@CHR2_SNV_20_50_0@" pools="@AF_20@@AF_50@"/>
                    <has_text_matching expression="\tPASS\t" min="5" max="7"/>
                    <has_text text="does not fit" negate="true"/>
                </assert_contents>
            </output>
            <output name="table" ftype="tabular">
                <metadata name="column_names" value="contig,position,ref,alt,kind,lfdr,qvalue,pool,depth,ref_reads,alt_reads,frequency,frequency_low,frequency_high,carriers,filter"/>
                <assert_contents>
                    <has_line_matching expression="contig\tposition\tref\talt\tkind\tlfdr\tqvalue\tpool\tdepth\tref_reads\talt_reads\tfrequency\tfrequency_low\tfrequency_high\tcarriers\tfilter"/>
                    <has_line_matching expression="chr1\t400\tG\tA(\t\S+){3}\tpool2(\t\d+){3}\t0\.[78]\d*\t.*"/>
                </assert_contents>
            </output>
            <output name="report_pdf" ftype="pdf">
                <assert_contents>
                    <has_size min="10000"/>
                </assert_contents>
            </output>
            <assert_command>
                <has_text text="--threads &quot;${GALAXY_SLOTS:-1}&quot;"/>
            </assert_command>
        </test>
        <!-- A CRAM, unequal pools listed out of order, a built-in genome, the other outputs -->
        <test expect_num_outputs="4">
            <conditional name="data">
                <param name="kind" value="reads"/>
                <param name="pools" value="pool1.bam,pool2.cram,pool3.bam"/>
                <conditional name="reference">
                    <param name="source" value="cached"/>
                    <param name="genome" value="simulated"/>
                </conditional>
                <expand macro="test_size" sizes="each" individuals="pool3&#9;2&#10;pool2.cram 10&#10;pool1: 10&#10;"/>
            </conditional>
            <section name="results">
                <param name="table" value="false"/>
                <param name="report" value="html"/>
                <param name="summary" value="true"/>
                <param name="sync" value="true"/>
            </section>
            <output name="vcf" ftype="vcf">
                <assert_contents>
                    <expand macro="pools_are" names="pool1\tpool2\tpool3" haploids="20,20,4"/>
                    <expand macro="called" site="@SNV_50_20_0@" pools="@AF_50@@AF_20@@ABSENT@"/>
                    <expand macro="called" site="@SNV_0_80_0@" pools="@ABSENT@@AF_80@@ABSENT@"/>
                    <expand macro="called" site="@SNV_50_50_50@" pools="@AF_50@@AF_50@@AF_50@"/>
                    <has_text text="does not fit" negate="true"/>
                </assert_contents>
            </output>
            <output name="report_html" ftype="html">
                <assert_contents>
                    <has_text text="pool3"/>
                </assert_contents>
            </output>
            <output name="summary" ftype="json">
                <assert_contents>
                    <has_json_property_with_value property="sites" value="1500"/>
                    <has_text_matching expression="&quot;pool3&quot;,\s+&quot;haploids&quot;: 4,"/>
                </assert_contents>
            </output>
            <output name="sync" ftype="tabular">
                <assert_contents>
                    <has_line_matching expression="chr1\t400\tG\t0:0:0:\d{3}:0:0\t\d{3}:0:0:\d\d:0:0\t\S+"/>
                </assert_contents>
            </output>
        </test>
        <!-- A control, unknown sizes, a compressed reference -->
        <test expect_num_outputs="1">
            <conditional name="data">
                <param name="kind" value="reads"/>
                <param name="pools" value="pool1.bam,pool2.bam" ftype="bam"/>
                <expand macro="test_reference" file="ref.fa.gz" ftype="fasta.gz"/>
                <conditional name="size">
                    <param name="sizes" value="unknown"/>
                </conditional>
                <param name="controls" value="pool3.bam" ftype="bam"/>
            </conditional>
            <expand macro="test_vcf_only"/>
            <output name="vcf" ftype="vcf">
                <assert_contents>
                    <expand macro="pools_are" names="pool1\tpool2\tpool3" haploids="unknown,unknown,unknown"/>
                    <expand macro="called" site="@SNV_50_20_0@" pools="@AF_50@@AF_20@@ABSENT@"/>
                    <expand macro="not_called" site="@SNV_50_50_50@"/>
                </assert_contents>
            </output>
        </test>
        <!-- Regions of both kinds, the other options, and a control that is also among the pools -->
        <test expect_num_outputs="1">
            <conditional name="data">
                <param name="kind" value="reads"/>
                <param name="pools" value="pool1.bam,pool2.bam,pool3.bam" ftype="bam"/>
                <expand macro="test_reference"/>
                <expand macro="test_size" individuals="5" ploidy="4"/>
                <param name="controls" value="pool3.bam" ftype="bam"/>
            </conditional>
            <param name="fdr" value="0.1"/>
            <expand macro="test_vcf_only"/>
            <section name="where">
                <param name="region" value="chr2, chr1:500-700"/>
                <param name="regions_file" value="regions.bed" ftype="bed"/>
            </section>
            <section name="quality">
                <param name="min_mapq" value="30"/>
                <param name="min_baseq" value="0"/>
            </section>
            <section name="advanced">
                <param name="no_indels" value="true"/>
                <param name="near_misses" value="true"/>
                <conditional name="method">
                    <param name="model" value="adaptive"/>
                    <param name="max_lfdr" value="0.3"/>
                </conditional>
            </section>
            <output name="vcf" ftype="vcf">
                <assert_contents>
                    <expand macro="pools_are" names="pool1\tpool2\tpool3" haploids="20,20,20"/>
                    <expand macro="called" site="@SNV_50_20_0@" pools="@AF_50@@AF_20@@ABSENT@"/>
                    <expand macro="called" site="@CHR2_SNV_20_50_0@" pools="@AF_20@@AF_50@@ABSENT@"/>
                    <expand macro="not_called" site="@SNV_0_80_0@"/>
                    <expand macro="not_called" site="@DELETION_50_0_0@"/>
                    <expand macro="not_called" site="@SNV_50_50_50@"/>
                    <has_line_matching expression="##ebcoreCommand=.* --min-mapq 30 --min-baseq 0 --fdr 0.1 --max-lfdr 0.3 --no-indels .* --near-misses.*"/>
                </assert_contents>
            </output>
        </test>
        <!-- A pileup with names, a size for each column and a control -->
        <test expect_num_outputs="1">
            <conditional name="data">
                <param name="kind" value="counts"/>
                <param name="counts" value="pools.pileup" ftype="pileup"/>
                <expand macro="test_reference"/>
                <expand macro="test_size" sizes="each" individuals="10, 5"/>
                <param name="pool_names" value="-$(false), &quot;the&quot; ancestor"/>
                <param name="control" value="&quot;the&quot; ancestor"/>
            </conditional>
            <expand macro="test_vcf_only"/>
            <output name="vcf" ftype="vcf">
                <assert_contents>
                    <expand macro="pools_are" names="-\$\(false\)\t&quot;the&quot; ancestor" haploids="20,10"/>
                    <expand macro="called" site="@DELETION_50_0_0@" pools="@AF_50@@ABSENT@"/>
                    <expand macro="not_called" site="@SNV_50_50_50@"/>
                    <has_line line="##contig=&lt;ID=chr1,length=900&gt;"/>
                </assert_contents>
            </output>
        </test>
        <!-- A compressed sync file without a reference, and the paper's model -->
        <test expect_num_outputs="1">
            <conditional name="data">
                <param name="kind" value="counts"/>
                <param name="counts" value="pools.sync.gz" ftype="tabular.gz"/>
                <expand macro="test_size"/>
            </conditional>
            <expand macro="test_vcf_only"/>
            <section name="advanced">
                <conditional name="method">
                    <param name="model" value="paper"/>
                    <param name="estimator" value="likelihood"/>
                </conditional>
                <param name="error_rate" value="0.002"/>
            </section>
            <output name="vcf" ftype="vcf">
                <assert_contents>
                    <expand macro="pools_are" names="north\tsouth" haploids="20,20"/>
                    <expand macro="called" site="@SNV_50_20_0@" pools="@AF_50@@AF_20@"/>
                    <expand macro="called" site="@CHR2_SNV_20_50_0@" pools="@AF_20@@AF_50@"/>
                    <has_text text="--model paper --estimator likelihood --error-rate 0.002"/>
                </assert_contents>
            </output>
        </test>
        <!-- Pools by sample, sizes by contig, known sites, MNVs and all sites -->
        <test expect_num_outputs="2">
            <conditional name="data">
                <param name="kind" value="reads"/>
                <param name="pools" value="two_samples.bam" ftype="bam"/>
                <expand macro="test_reference"/>
                <expand macro="test_size" sizes="each" individuals="females 10&#10;males 5"/>
                <section name="reads">
                    <param name="by_sample" value="true"/>
                    <param name="mnv" value="true"/>
                </section>
            </conditional>
            <section name="results">
                <param name="table" value="false"/>
                <param name="report" value="none"/>
                <param name="sync_all_sites" value="true"/>
            </section>
            <section name="design">
                <param name="sites" value="sites.vcf" ftype="vcf"/>
                <repeat name="contigs">
                    <param name="contig" value="chr2"/>
                    <param name="copies" value="females 0&#10;males 5"/>
                </repeat>
            </section>
            <output name="vcf" ftype="vcf">
                <assert_contents>
                    <expand macro="pools_are" names="males\tfemales" haploids="10,20"/>
                    <has_line line="##ebcoreContigHaploids=chr2=5,0"/>
                    <expand macro="called" site="chr1\t250\t\.\tT\w\tC\w" pools="@FIXED@@FIXED@"/>
                    <has_line_matching expression="chr1\t400\t\.\tG\tA\t0\tFewReads\t.*"/>
                    <has_line_matching expression="@CHR2_SNV_20_50_0@\t\S+\tPASS\t.*:2\t\./\.:0:.*"/>
                </assert_contents>
            </output>
            <output name="sync" ftype="tabular">
                <assert_contents>
                    <has_n_lines n="1500" delta="10"/>
                </assert_contents>
            </output>
        </test>
        <!-- Listed replicates, primers and a minimum frequency -->
        <test expect_num_outputs="1">
            <expand macro="test_amplicons" pools="library1.bam,library2.bam"/>
            <expand macro="test_vcf_only"/>
            <section name="design">
                <conditional name="replicates">
                    <param name="grouping" value="listed"/>
                    <param name="libraries" value="library1, library2.bam"/>
                </conditional>
                <param name="min_frequency" value="0.3"/>
            </section>
            <output name="vcf" ftype="vcf">
                <assert_contents>
                    <has_text text="--replicates library1,library2 --primers primers.bed --fdr 0.05 --max-lfdr 0.5 --min-frequency 0.3"/>
                    <has_text_matching expression="\tPASS\t" n="2"/>
                    <has_text_matching expression="\nvirus\t(457\t\.\tA\tG|494\t\.\tT\tC)\t" n="2"/>
                </assert_contents>
            </output>
        </test>
        <!-- One library cannot show its own errors, and the warning names a field -->
        <test expect_num_outputs="1">
            <expand macro="test_amplicons" pools="library1.bam"/>
            <expand macro="test_vcf_only"/>
            <output name="vcf" ftype="vcf">
                                <assert_contents>
                    <has_text text="##ebcoreWarning="/>
                </assert_contents>
            </output>
            <assert_stderr>
                <has_text text="which &quot;Minimum frequency&quot; 0."/>
                <has_text text="--" negate="true"/>
            </assert_stderr>
        </test>
        <!-- Mistakes -->
        <test expect_failure="true">
            <expand macro="test_two_pools">
                <expand macro="test_size"/>
            </expand>
            <section name="where">
                <param name="region" value="chr9"/>
            </section>
            <assert_stderr>
                <has_text_matching expression="ebcore: error: &quot;Only these regions&quot; 'chr9': there is no contig 'chr9'"/>
                <has_text text="Traceback" negate="true"/>
            </assert_stderr>
        </test>
        <test expect_failure="true">
            <expand macro="test_two_pools">
                <expand macro="test_size" sizes="each" individuals="pool1.bam 10"/>
            </expand>
            <assert_stderr>
                <has_text text="ebcore: error: &quot;Pool size&quot; leaves out pool2."/>
            </assert_stderr>
        </test>
        <test expect_failure="true">
            <conditional name="data">
                <param name="kind" value="counts"/>
                <param name="counts" value="pools.pileup" ftype="pileup"/>
                <expand macro="test_size" sizes="each" individuals="10,10,10"/>
            </conditional>
            <assert_stderr>
                <has_text_matching expression="ebcore: error: &quot;Pool size&quot; has 3 sizes, but pools.pileup holds 2 pools"/>
            </assert_stderr>
        </test>
    </tests>
    <help><![CDATA[
**What it does**

ebcore finds single-base variants (SNVs) and short insertions and deletions in DNA that was pooled from several
individuals, and estimates how common each is in each pool. It learns from your data what sequencing errors look like,
so there are no thresholds of depth or frequency to tune.

Choose the pools, the reference genome and the pool size, and leave the rest as it is. Run all the pools of a study
together: a variant that is faint in one pool is easier to find when others have it too.

**Pool size**

Give the number of individuals in one pool, and their ploidy. Twenty diploid flies have 40 copies of each chromosome,
or 40 *haploids*, so the rarest real variant is in about 1 read in 40. That helps ebcore to tell variants from errors.

- For individuals that were sequenced one by one, give 1.
- For a tumour, a virus or mitochondria, choose *Unknown*.
- Where a contig has other numbers of copies, as X, Y and mitochondria do, add it under *Replicates, known sites and
  special contigs*.

**False discovery rate (FDR)**

No caller can tell every rare variant from an error. The FDR is the fraction of false calls that you accept: at 0.05,
about 50 of 1,000 calls are expected to be false. Choose 0.01 if each call is costly to follow up, or 0.1 if you would
rather not miss any. It is an estimate. Where ebcore sees that it cannot be trusted, the names of the outputs start
with WARNING, and the report says why.

Each call also has its own *local* FDR, the chance that this one call is false. It is near 0 for most calls; the
false ones are mostly among those with the highest values.

**Inputs**

- *Aligned reads:* one BAM or CRAM dataset for each pool. Merge the lanes of a pool first. A pool is named
  after its dataset or collection element. Spaces and punctuation become ``_``, and a repeated name gets a number.
- *Pileup or sync:* one dataset with all the pools, from ``samtools mpileup`` or PoPoolation2. Sync is a table of each
  pool's counts of A, T, C and G. It must list every
  covered site, since ebcore learns about errors from the sites that do not vary. A sync file cannot show indels.
- *Control pools* are optional. With a matched normal, a clone or an ancestor, only alleles that are clearly more common
  in the other pools are called.
- *Amplicons:* give the scheme's primers, and if you can two libraries of each sample, or a control. Without either,
  errors of the PCR cannot be told from rare variants.
- *Known sites* get a record even where they are not called, so that you can tell "absent" from "not covered". Only
  called alleles have PASS in their FILTER.

**Outputs**

*Variants* is a VCF with a record for each site and a column for each pool.

============== =========================================================================================
Field          Meaning
============== =========================================================================================
QUAL           The local FDR on the Phred scale: 20 is a 1% chance of being false, and 30 is 0.1%
LFDR           The chance that this call is false
QVALUE         The lowest FDR at which it is called. Keep those up to 0.01 for the calls at an FDR of 1%
AF, AFLO, AFHI The frequency of the variant in the pool, with its 95% interval
NC             The likeliest number of chromosomes in the pool that carry it
DP, AD         The reads at the site, and the allelic depths: the reads of each allele
GT             0/0 absent, 0/1 in some chromosomes, 1/1 in all; for one individual, its genotype
============== =========================================================================================

*Frequencies* is a table for a spreadsheet or R, with a row for each variant in each pool. The columns ``frequency``,
``frequency_low``, ``frequency_high`` and ``carriers`` are AF, AFLO, AFHI and NC above.

*Report* shows the number of calls, how many are expected to be false, the depth and error rate of each pool, how rare
a variant the study can find, and any warnings. Read it first.

*Summary* holds the settings, the numbers of calls and the warnings as JSON, for other programs.

*Sync* holds the read counts at the called SNVs, or at all covered sites, for PoPoolation2, poolfstat or grenedalf.

To find the alleles that differ between groups of pools, give the VCF to **ebcore compare**. For pi, theta and FST,
give the reads to **ebcore diversity**.
    ]]></help>
    <expand macro="citations"/>
</tool>
