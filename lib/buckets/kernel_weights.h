/* Shares as the weights of a Linux next-hop group. */
#ifndef SPEF_BUCKETS_KERNEL_WEIGHTS_H
#define SPEF_BUCKETS_KERNEL_WEIGHTS_H

#include <stddef.h>

/* Weights from 1 to 256 whose ratios come closest to the shares, which are all above 0. */
void spef_kernel_weights(const double *shares, size_t count, unsigned *weights);

#endif
