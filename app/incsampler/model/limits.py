"""How large a model may be. Within these limits, reading one takes less than a minute."""

MAX_MODEL_BYTES = 32 * 2**20
# A PICT or ACTS file, or the constraints of a JSON model. Their parser takes a few seconds for each megabyte.
MAX_PARSED_BYTES = 4 * 2**20
MAX_PARAMETERS = 200_000
# Listed values or bins, of one parameter and of all together.
MAX_VALUES = 10_000
MAX_TOTAL_VALUES = 1_000_000
# A range of up to this many values has a bin for each, unless the model says otherwise.
MAX_DEFAULT_BINS = 1024
# Levels of operators in a constraint. A chain of `&&`, of `||` or of `+` is one level.
MAX_NESTING = 100
# The bits of any intermediate result in a constraint.
MAX_TERM_BITS = 256
# A product needs a circuit whose diagram grows exponentially with the bits of its narrower factor.
MAX_FACTOR_BITS = 10
# Literals in all the clauses of an encoded model.
MAX_ENCODED_LITERALS = 5_000_000

MAX_SEED = 2**53 - 1  # the largest whole number that every JSON library reads exactly
