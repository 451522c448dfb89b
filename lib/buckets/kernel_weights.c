#include "buckets/kernel_weights.h"

#include <math.h>

enum {
	MAX_WEIGHT = 256,
};

static double weigh_at(const double *shares, size_t count, double scale, unsigned *weights)
{
	double share_sum = 0, weight_sum = 0, worst = 0;

	for (size_t m = 0; m < count; m++) {
		weights[m] = (unsigned)fmax(1, round(shares[m] * scale));
		share_sum += shares[m];
		weight_sum += weights[m];
	}
	for (size_t m = 0; m < count; m++)
		worst = fmax(worst, fabs(weights[m] / weight_sum - shares[m] / share_sum));
	return worst;
}

void spef_kernel_weights(const double *shares, size_t count, unsigned *weights)
{
	double largest = 0, least_error = INFINITY;
	unsigned best = 1;

	for (size_t m = 0; m < count; m++)
		largest = fmax(largest, shares[m]);
	for (unsigned top = 1; top <= MAX_WEIGHT && least_error > 1e-9; top++) {
		double error = weigh_at(shares, count, top / largest, weights);

		if (error < least_error) {
			least_error = error;
			best = top;
		}
	}
	weigh_at(shares, count, best / largest, weights);
}
