"""What compiled code is built from: the compiler's settings, memory access and vectors.

The compiled functions, or kernels, are cached in the user's cache folder, or under
`NUMBA_CACHE_DIR`. The cache is named by a hash of all their sources, because numba alone would not
notice a change in a callee's file.

The filtered references, the leakage and a center point's filters on other references all use
`convolution`, in which no transform is longer than two ticks. New center points with such filters
wait three ticks before they fade in, so that their first sums are spread too. A node's own filter
changes with every sample, so it is summed directly. That kernel uses the widest vectors that the
processor has, and keeps a group of taps in registers through a whole block.
"""
