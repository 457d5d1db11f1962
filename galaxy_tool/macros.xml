<macros>
    <token name="@TOOL_VERSION@">0.1.0</token>
    <token name="@VERSION_SUFFIX@">0</token>
    <token name="@PROFILE@">24.2</token>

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
                <param name="individuals" type="integer" min="1" value="" optional="false" label="Individuals in each pool" help="How many animals, plants or people went into one pool."/>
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
        <param argument="--max-lfdr" type="float" min="0" max="1" value="@VALUE@" label="Highest local false discovery rate" help="Never call an allele that is more likely than this to be false."/>
    </xml>
</macros>
