#include "buckets/rebalance.h"

#include <math.h>
#include <string.h>

enum {
	PATIENCE = 3, /* rounds for which an error must last */
	PROBATION = 2 * PATIENCE,
	PACKET_BYTES = 1500 /* assumed, which overstates the noise of smaller packets */
};

static const double SMOOTHING = 0.25;	 /* the weight of the newest round */
static const double AIM = 0.125;	 /* a correction ends at this part of the tolerance */
static const double WORTH_MOVING = 0.25; /* a paused bucket must give this part of the best gain */

struct round {
	const float *load;
	const uint64_t *bytes;
	uint8_t *buckets;
	size_t member_count;
	double total;			 /* of the smoothed loads */
	double excess[SPEF_MAX_MEMBERS]; /* of each member's share of them */
};

static void smooth(struct spef_rebalance *state, const uint64_t *bytes)
{
	for (size_t b = 0; b < SPEF_BUCKETS; b++) {
		double load = state->load[b] + SMOOTHING * ((double)bytes[b] - state->load[b]);

		state->load[b] = load < 1 && !bytes[b] ? 0 : (float)load;
	}
}

static void measure(struct round *round, const double *shares)
{
	for (size_t b = 0; b < SPEF_BUCKETS; b++) {
		round->total += round->load[b];
		round->excess[round->buckets[b]] += round->load[b];
	}
	for (size_t m = 0; m < round->member_count; m++)
		round->excess[m] = round->excess[m] / round->total - shares[m];
}

static uint8_t count_if(bool holds, uint8_t rounds)
{
	return holds ? rounds + (rounds < PATIENCE) : 0;
}

/* Whether a member has been off its share on one side, round after round, by more than chance. */
static bool error_lasts(struct spef_rebalance *state, const struct round *round,
			const double *shares, double tolerance, double all_bytes)
{
	double member_bytes[SPEF_MAX_MEMBERS] = {0};
	bool lasts = false;

	for (size_t b = 0; b < SPEF_BUCKETS; b++)
		member_bytes[round->buckets[b]] += (double)round->bytes[b];
	for (size_t m = 0; m < round->member_count; m++) {
		double noise = sqrt(shares[m] * (1 - shares[m]) * PACKET_BYTES / all_bytes);
		double bound = fmax(tolerance, 3 * noise),
		       excess = member_bytes[m] / all_bytes - shares[m];

		state->rounds_over[m] =
			count_if(fmin(excess, round->excess[m]) > bound, state->rounds_over[m]);
		state->rounds_under[m] =
			count_if(fmax(excess, round->excess[m]) < -bound, state->rounds_under[m]);
		lasts |= state->rounds_over[m] == PATIENCE || state->rounds_under[m] == PATIENCE;
	}
	return lasts;
}

static double largest_error(const struct round *round)
{
	double error = 0;

	for (size_t m = 0; m < round->member_count; m++)
		error = fmax(error, fabs(round->excess[m]));
	return error;
}

/*
 * Gives the neediest member the bucket that most lowers the sum of squared errors. A bucket that
 * was idle this round comes first, since moving it reorders nothing. False if no move is worth
 * making.
 */
static bool move_one(struct round *round, const double *shares, double least_gain)
{
	struct {
		size_t bucket;
		double gain;
	} best[2] = {{0}}; /* of all, and of the idle */
	size_t needy = SPEF_NO_MEMBER;

	for (size_t m = 0; m < round->member_count; m++)
		if (shares[m] > 0 &&
		    (needy == SPEF_NO_MEMBER || round->excess[m] < round->excess[needy]))
			needy = m;
	for (size_t b = 0; needy != SPEF_NO_MEMBER && b < SPEF_BUCKETS; b++) {
		double share = round->load[b] / round->total;
		double gain =
			share * (round->excess[round->buckets[b]] - round->excess[needy] - share);

		for (size_t kind = 0; kind < (round->bytes[b] ? 1U : 2U); kind++) {
			if (gain > best[kind].gain) {
				best[kind].bucket = b;
				best[kind].gain = gain;
			}
		}
	}
	if (best[0].gain <= least_gain)
		return false;

	size_t bucket = best[best[1].gain >= WORTH_MOVING * best[0].gain].bucket;

	round->excess[round->buckets[bucket]] -= round->load[bucket] / round->total;
	round->excess[needy] += round->load[bucket] / round->total;
	round->buckets[bucket] = needy;
	return true;
}

/* Hands back buckets that carry nothing, so that new flows still split by the shares. */
static size_t restore_quotas(const struct round *round, const double *shares)
{
	uint32_t quotas[SPEF_MAX_MEMBERS], counts[SPEF_MAX_MEMBERS];
	size_t moves = 0, short_of = 0;

	spef_buckets_apportion(shares, round->member_count, quotas);
	spef_buckets_count(round->buckets, round->member_count, counts);
	for (size_t b = 0; b < SPEF_BUCKETS; b++) {
		uint8_t *owner = &round->buckets[b];

		while (short_of < round->member_count && counts[short_of] >= quotas[short_of])
			short_of++;
		if (short_of == round->member_count)
			break;
		if (round->load[b] > 0 || counts[*owner] <= quotas[*owner])
			continue;
		counts[*owner]--;
		counts[short_of]++;
		*owner = short_of;
		moves++;
	}
	return moves;
}

size_t spef_rebalance(struct spef_rebalance *state, const struct spef_rebalance_limits *limits,
		      const uint64_t bytes[SPEF_BUCKETS], const double *shares, size_t member_count,
		      uint8_t buckets[SPEF_BUCKETS])
{
	struct round round = {.load = state->load,
			      .bytes = bytes,
			      .buckets = buckets,
			      .member_count = member_count};
	double all_bytes = 0, aim = AIM * limits->tolerance;
	size_t moves = 0;

	for (size_t b = 0; b < SPEF_BUCKETS; b++)
		all_bytes += (double)bytes[b];
	if (all_bytes == 0)
		return 0;
	smooth(state, bytes);
	measure(&round, shares);

	/* Next to an error that no move can mend, as of one huge flow, small gains are noise. It
	 * takes a larger gain to start than to go on, so that noise does not start it again. */
	double least_gain = aim / (state->correcting ? 16 : 2);

	/* A correction rests on few samples. One that ended near the edge would start again later.
	 */
	double tolerance = limits->tolerance / (state->probation ? 2 : 1);

	state->correcting |= error_lasts(state, &round, shares, tolerance, all_bytes);
	while (state->correcting && moves < limits->max_moves) {
		double error = largest_error(&round);

		state->correcting = error > aim && move_one(&round, shares, least_gain * error);
		moves += state->correcting;
		least_gain = aim / 16;
	}
	state->error = largest_error(&round);
	state->probation = moves ? PROBATION : state->probation - (state->probation > 0);
	if (!moves)
		return 0;
	memset(state->rounds_over, 0, sizeof state->rounds_over);
	memset(state->rounds_under, 0, sizeof state->rounds_under);
	return moves + restore_quotas(&round, shares);
}
