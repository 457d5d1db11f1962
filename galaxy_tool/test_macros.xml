<macros>
    <!-- One pool's column of a VCF record, with an AF within 0.1 of the planted frequency. -->
    <token name="@BEFORE_AF@">\t([^:\t]+:){5}</token>
    <token name="@ABSENT@">@BEFORE_AF@(0|0\.0\d*|[\d.]+e-\d+):\S+</token>
    <token name="@FIXED@">@BEFORE_AF@(1|0\.9\d*):\S+</token>
    <token name="@AF_20@">@BEFORE_AF@0\.[12]\d*:\S+</token>
    <token name="@AF_50@">@BEFORE_AF@0\.[45]\d*:\S+</token>
    <token name="@AF_80@">@BEFORE_AF@0\.[78]\d*:\S+</token>

    <xml name="called" tokens="site,pools">
        <has_line_matching expression="@SITE@\t\S+\tPASS\t\S+\tGT:DP:AD:ADF:ADR:AF:\S+@POOLS@"/>
    </xml>
    <xml name="not_called" tokens="site">
        <has_text_matching expression="\n@SITE@\t" negate="true"/>
    </xml>
    <xml name="pools_are" tokens="names,haploids">
        <has_line_matching expression="#CHROM\t.*\tFORMAT\t@NAMES@"/>
        <has_line line="##ebcoreHaploids=@HAPLOIDS@"/>
    </xml>

    <!-- The planted variants, with their frequencies in pools 1, 2 and 3. -->
    <token name="@SNV_50_20_0@">chr1\t250\t\.\tT\tC</token>
    <token name="@SNV_0_80_0@">chr1\t400\t\.\tG\tA</token>
    <token name="@DELETION_50_0_0@">chr1\t519\t\.\tCTAT\tC</token>
    <token name="@SNV_50_50_50@">chr1\t650\t\.\tT\tC</token>
    <token name="@CHR2_SNV_20_50_0@">chr2\t300\t\.\tA\tG</token>

    <xml name="test_reference" token_file="ref.fa" token_ftype="fasta">
        <conditional name="reference">
            <param name="source" value="history"/>
            <param name="fasta" value="@FILE@" ftype="@FTYPE@"/>
        </conditional>
    </xml>
    <xml name="test_size" token_sizes="same" token_individuals="10" token_ploidy="2">
        <conditional name="size">
            <param name="sizes" value="@SIZES@"/>
            <param name="individuals" value="@INDIVIDUALS@"/>
            <param name="ploidy" value="@PLOIDY@"/>
        </conditional>
    </xml>
    <xml name="test_two_pools">
        <conditional name="data">
            <param name="kind" value="reads"/>
            <param name="pools" value="pool1.bam,pool2.bam" ftype="bam"/>
            <expand macro="test_reference"/>
            <yield/>
        </conditional>
    </xml>
    <xml name="test_amplicons" tokens="pools">
        <conditional name="data">
            <param name="kind" value="reads"/>
            <param name="pools" value="@POOLS@" ftype="bam"/>
            <expand macro="test_reference" file="virus.fa"/>
            <conditional name="size">
                <param name="sizes" value="unknown"/>
            </conditional>
            <section name="reads">
                <param name="primers" value="primers.bed" ftype="bed"/>
            </section>
        </conditional>
    </xml>
    <!-- The cross has its locus at chr2:1000, where the tall bulks have most of one allele and the short ones little. -->
    <xml name="locus_differs" tokens="group">
        <output name="table" ftype="tabular">
            <assert_contents>
                <has_line_matching expression="chr2\t1000(\t\S+){6}\t-?0\.[678]\d*(\t\S+){4}\t1\t@GROUP@"/>
                <has_text_matching expression="\nchr[^2](\t\S+){12}\t1\t" negate="true"/>
            </assert_contents>
        </output>
    </xml>
    <xml name="test_study" tokens="source,data">
        <param name="counts" value="@DATA@.sync" ftype="tabular"/>
        <conditional name="groups">
            <param name="source" value="@SOURCE@"/>
            <param name="samples" value="@DATA@.tsv" ftype="tabular"/>
            <yield/>
        </conditional>
        <section name="results">
            <param name="report" value="html"/>
        </section>
    </xml>
    <!-- Sites 1 to 19 have the effect, and the other 581 have none. -->
    <xml name="first_sites_have_effect" tokens="effect">
        <output name="table" ftype="tabular">
            <assert_contents>
                <has_text_matching expression="\nchr1\t1?\d(\t\S+){4}\t@EFFECT@(\t\S+){4}\t1(?=\n)" min="12"/>
                <has_text_matching expression="\nchr1\t([2-9]\d|\d{3})\t.*\t1(?=\n)" min="0" max="3"/>
            </assert_contents>
        </output>
    </xml>
    <xml name="test_vcf_only">
        <section name="results">
            <param name="table" value="false"/>
            <param name="report" value="none"/>
        </section>
    </xml>
</macros>
