/*
 * The derivative of the loads by the second weights is minus the covariance of the links that a
 * unit of traffic visits. That is a sum over the splits of the variance which each choice adds, so
 * it is built from squares of short vectors, with no cancellation.
 */
#include "solver/weights/dag.h"

#include <math.h>
#include <stdlib.h>

#include "base/memory.h"

/* Two ways of reaching the same sum of shares differ by less than this. */
#define NOISE 1e-13

struct visit {
	uint32_t slot;
	double chance;
};

/* For each node, the links that its traffic visits, sorted by slot, at start[k] to start[k + 1]. */
struct itineraries {
	struct visit *visits;
	size_t room, *start;
	struct visit *onward, *mean, *merged, *difference; /* scratch, an item for each slot */
};

/* The visits of traffic that takes this arc. */
static size_t follow_arc(const struct itineraries *known, size_t head, uint32_t slot,
			 struct visit *result)
{
	const struct visit *visit = known->visits + known->start[head];
	const struct visit *end = known->visits + known->start[head + 1];
	size_t count = 0;

	while (visit < end && visit->slot < slot)
		result[count++] = *visit++;
	result[count++] = (struct visit){slot, 1};
	while (visit < end)
		result[count++] = *visit++;
	return count;
}

/*
 * Moves the mean toward `onward` by `part`, and notes their difference. Returns the mean's length.
 */
static size_t blend(struct itineraries *known, size_t mean_count, size_t onward_count, double part,
		    size_t *difference_count)
{
	struct visit *mean = known->mean, *onward = known->onward;
	size_t count = 0;

	mean[mean_count].slot = onward[onward_count].slot = UINT32_MAX;
	*difference_count = 0;
	while (mean->slot != UINT32_MAX || onward->slot != UINT32_MAX) {
		uint32_t slot = mean->slot < onward->slot ? mean->slot : onward->slot;
		double before = mean->slot == slot ? mean++->chance : 0;
		double difference = (onward->slot == slot ? onward++->chance : 0) - before;

		known->merged[count++] = (struct visit){slot, before + part * difference};
		if (fabs(difference) > NOISE)
			known->difference[(*difference_count)++] = (struct visit){slot, difference};
	}
	mean = known->mean;
	known->mean = known->merged;
	known->merged = mean;
	return count;
}

static void add_square(struct dense *matrix, const struct visit *vector, size_t count,
		       double weight)
{
	for (size_t j = 0; j < count; j++) {
		struct panel_row *panel = spef_dense_panel(matrix, vector[j].slot / PANEL);
		size_t lane = vector[j].slot % PANEL;
		double factor = weight * vector[j].chance;

		for (size_t i = j; i < count; i++)
			panel[vector[i].slot].at[lane] += factor * vector[i].chance;
	}
}

/* Takes in the node's arcs one at a time, as Welford's running variance does. */
static void add_node(const struct dag *dag, size_t k, const uint16_t *slot,
		     struct itineraries *known, struct dense *matrix)
{
	size_t first = dag->start[k];
	size_t count = follow_arc(known, dag->head[first], slot[dag->link[first]], known->mean);
	double taken = dag->share[first];

	for (size_t a = first + 1; a < dag->start[k + 1]; a++) {
		size_t onward = follow_arc(known, dag->head[a], slot[dag->link[a]], known->onward),
		       differing;
		double part = dag->share[a] > 0 ? dag->share[a] / (taken + dag->share[a]) : 0;

		count = blend(known, count, onward, part, &differing);
		add_square(matrix, known->difference, differing, dag->held[k] * taken * part);
		taken += dag->share[a];
	}
	known->start[k + 1] = known->start[k] + count;
	if (known->start[k + 1] > known->room)
		known->visits = spef_grow(known->visits, &known->room, known->start[k + 1],
					  sizeof(struct visit));
	for (size_t i = 0; i < count; i++)
		known->visits[known->start[k] + i] = known->mean[i];
}

void spef_dags_add_curvature(const struct dag *dags, size_t count, const uint16_t *slot,
			     struct dense *matrix)
{
	size_t length = matrix->size + 1;
	struct visit *scratch = spef_alloc(4 * length, sizeof *scratch);
	struct itineraries known = {
		.visits = spef_alloc(length, sizeof(struct visit)),
		.room = length,
		.start = spef_alloc(length + 1, sizeof(size_t)),
		.onward = scratch,
		.mean = scratch + length,
		.merged = scratch + 2 * length,
		.difference = scratch + 3 * length,
	};

	for (size_t t = 0; t < count; t++)
		for (size_t k = 1; k < dags[t].node_count; k++)
			add_node(&dags[t], k, slot, &known, matrix);
	free(known.visits);
	free(known.start);
	free(scratch);
}
