#include "solver/linear/laplacian.h"

#include <stdlib.h>
#include <string.h>

#include "base/memory.h"

/* One set of nodes for each node. */
struct node_sets {
	size_t words;
	uint64_t *bits;
};

static struct node_sets sets_new(size_t count)
{
	size_t words = count / 64 + 1;

	return (struct node_sets){words, spef_alloc(count * words, sizeof(uint64_t))};
}

static void set_add(struct node_sets *sets, size_t set, size_t node)
{
	sets->bits[set * sets->words + node / 64] |= UINT64_C(1) << node % 64;
}

static void set_remove(struct node_sets *sets, size_t set, size_t node)
{
	sets->bits[set * sets->words + node / 64] &= ~(UINT64_C(1) << node % 64);
}

static void set_absorb(struct node_sets *sets, size_t set, size_t other)
{
	for (size_t w = 0; w < sets->words; w++)
		sets->bits[set * sets->words + w] |= sets->bits[other * sets->words + w];
}

/* Ascending. Returns how many. */
static size_t set_list(const struct node_sets *sets, size_t set, uint16_t *nodes)
{
	size_t count = 0;

	for (size_t w = 0; w < sets->words; w++)
		for (uint64_t bits = sets->bits[set * sets->words + w]; bits; bits &= bits - 1)
			nodes[count++] = w * 64 + __builtin_ctzll(bits);
	return count;
}

static size_t set_size(const struct node_sets *sets, size_t set)
{
	size_t count = 0;

	for (size_t w = 0; w < sets->words; w++)
		count += __builtin_popcountll(sets->bits[set * sets->words + w]);
	return count;
}

size_t spef_order_for_elimination(const struct graph *graph, uint32_t *place)
{
	size_t count = graph->node_count, entries = 0;
	struct node_sets neighbours = sets_new(count);
	size_t *degree = spef_alloc(count, sizeof *degree);
	uint16_t *clique = spef_alloc(count, sizeof *clique);

	for (size_t e = 0; e < graph->link_count; e++) {
		set_add(&neighbours, graph->tail[e], graph->head[e]);
		set_add(&neighbours, graph->head[e], graph->tail[e]);
	}
	for (size_t v = 0; v < count; v++)
		degree[v] = set_size(&neighbours, v);
	for (size_t k = 0; k < count; k++) {
		size_t next = 0;

		for (size_t v = 1; v < count; v++)
			if (degree[v] < degree[next])
				next = v;
		place[next] = k;
		degree[next] = SIZE_MAX;

		size_t size = set_list(&neighbours, next, clique);

		for (size_t i = 0; i < size; i++) {
			set_absorb(&neighbours, clique[i], next);
			set_remove(&neighbours, clique[i], next);
			set_remove(&neighbours, clique[i], clique[i]);
			degree[clique[i]] = set_size(&neighbours, clique[i]);
		}
		entries += size;
	}
	free(clique);
	free(degree);
	free(neighbours.bits);
	return entries;
}

static void number_nodes(struct laplacian *laplacian, const struct graph *graph,
			 const uint16_t *link, uint32_t ground, uint16_t *place)
{
	/* Once a node has one arc left, the exclusive or of its neighbours is that neighbour. */
	struct {
		uint32_t degree, neighbours;
	} *ends = spef_alloc(graph->node_count, sizeof *ends);
	size_t count = 0;

	for (size_t a = 0; a < laplacian->arc_count; a++) {
		uint32_t tail = graph->tail[link[a]], head = graph->head[link[a]];

		ends[tail].degree++;
		ends[head].degree++;
		ends[tail].neighbours ^= head;
		ends[head].neighbours ^= tail;
	}
	for (uint32_t first = 0; first < graph->node_count; first++)
		for (uint32_t v = first; v != ground && ends[v].degree == 1;
		     v = ends[v].neighbours) {
			laplacian->node[count++] = v;
			ends[v].degree = 0;
			ends[ends[v].neighbours].degree--;
			ends[ends[v].neighbours].neighbours ^= v;
		}
	laplacian->first_core = count;
	for (uint32_t v = 0; v < graph->node_count; v++)
		if (v != ground && ends[v].degree)
			laplacian->node[count++] = v;
	laplacian->ground = count;
	laplacian->node[count] = ground;
	for (size_t k = 0; k <= count; k++)
		place[laplacian->node[k]] = k;
	free(ends);
}

static size_t earlier_end(const struct laplacian *laplacian, size_t arc)
{
	return laplacian->tail[arc] < laplacian->head[arc] ? laplacian->tail[arc]
							   : laplacian->head[arc];
}

static size_t later_end(const struct laplacian *laplacian, size_t arc)
{
	return laplacian->tail[arc] + laplacian->head[arc] - earlier_end(laplacian, arc);
}

static void find_structure(struct laplacian *laplacian)
{
	size_t count = laplacian->ground, room = count;
	struct node_sets later = sets_new(count + 1);
	uint32_t *start = laplacian->start = spef_alloc(count + 1, sizeof *start);
	uint16_t *row = spef_alloc(room, sizeof *row);

	for (size_t a = 0; a < laplacian->arc_count; a++)
		set_add(&later, earlier_end(laplacian, a), later_end(laplacian, a));
	for (size_t k = 0; k < count; k++) {
		if (start[k] + count > room)
			row = spef_grow(row, &room, start[k] + count, sizeof *row);
		start[k + 1] = start[k] + set_list(&later, k, row + start[k]);
		if (start[k + 1] > start[k] + 1) {
			set_absorb(&later, row[start[k]], k);
			set_remove(&later, row[start[k]], row[start[k]]);
		}
	}
	laplacian->row = spef_duplicate(row, start[count], sizeof *row);
	for (size_t a = 0; a < laplacian->arc_count; a++) {
		uint32_t entry = start[earlier_end(laplacian, a)];

		while (laplacian->row[entry] != later_end(laplacian, a))
			entry++;
		laplacian->entry[a] = entry;
	}
	free(row);
	free(later.bits);
}

void spef_laplacian_init(struct laplacian *laplacian, const struct graph *graph,
			 const uint16_t *link, size_t arc_count, uint32_t ground)
{
	uint16_t *place = spef_alloc(graph->node_count, sizeof *place);

	*laplacian = (struct laplacian){
		.node = spef_alloc(graph->node_count, sizeof(uint16_t)),
		.arc_count = arc_count,
		.tail = spef_alloc(arc_count, sizeof(uint16_t)),
		.head = spef_alloc(arc_count, sizeof(uint16_t)),
		.entry = spef_alloc(arc_count, sizeof(uint32_t)),
		.core_arc = spef_alloc(arc_count, sizeof(uint16_t)),
	};
	number_nodes(laplacian, graph, link, ground, place);
	for (size_t a = 0; a < arc_count; a++) {
		laplacian->tail[a] = place[graph->tail[link[a]]];
		laplacian->head[a] = place[graph->head[link[a]]];
		if (earlier_end(laplacian, a) >= laplacian->first_core)
			laplacian->core_arc[laplacian->core_arc_count++] = a;
	}
	find_structure(laplacian);
	laplacian->factor = spef_alloc(laplacian->start[laplacian->ground], sizeof(double));
	laplacian->inverse_pivot = spef_alloc(laplacian->ground, sizeof(double));
	free(place);
}

void spef_laplacian_free(struct laplacian *laplacian)
{
	free(laplacian->node);
	free(laplacian->tail);
	free(laplacian->head);
	free(laplacian->entry);
	free(laplacian->core_arc);
	free(laplacian->start);
	free(laplacian->row);
	free(laplacian->factor);
	free(laplacian->inverse_pivot);
}

/* Joins the neighbour at `entry` to each later neighbour of the node that is being eliminated. */
static void join_neighbours(struct laplacian *laplacian, size_t entry, size_t end, double share)
{
	const uint16_t *row = laplacian->row;
	double *factor = laplacian->factor;
	size_t target = laplacian->start[row[entry]], count = end - entry - 1;

	if (laplacian->start[row[entry] + 1] - target == count) {
		for (size_t i = 0; i < count; i++)
			factor[target + i] += share * factor[entry + 1 + i];
		return;
	}
	for (size_t other = entry + 1; other < end; other++) {
		while (row[target] != row[other])
			target++;
		factor[target] += share * factor[other];
	}
}

/* Each pivot is a sum of weights and nothing is subtracted, so weights of any span are safe. */
void spef_laplacian_factor(struct laplacian *laplacian, const double *weight)
{
	const uint32_t *start = laplacian->start;
	double *factor = laplacian->factor;

	memset(factor, 0, start[laplacian->ground] * sizeof *factor);
	for (size_t a = 0; a < laplacian->arc_count; a++)
		factor[laplacian->entry[a]] += weight[a];
	for (size_t k = 0; k < laplacian->first_core; k++) {
		laplacian->inverse_pivot[k] = 1 / factor[k];
		factor[k] = 1;
	}
	for (size_t k = laplacian->first_core; k < laplacian->ground; k++) {
		double pivot = 0;

		for (size_t i = start[k]; i < start[k + 1]; i++)
			pivot += factor[i];
		laplacian->inverse_pivot[k] = 1 / pivot;
		for (size_t i = start[k]; i < start[k + 1]; i++) {
			factor[i] *= laplacian->inverse_pivot[k];
			if (i + 1 < start[k + 1])
				join_neighbours(laplacian, i, start[k + 1], factor[i]);
		}
	}
}

void spef_laplacian_solve(const struct laplacian *laplacian, double *vector)
{
	const uint32_t *start = laplacian->start;
	const uint16_t *row = laplacian->row;
	const double *factor = laplacian->factor, *inverse_pivot = laplacian->inverse_pivot;

	for (size_t k = 0; k < laplacian->first_core; k++)
		vector[row[k]] += vector[k];
	for (size_t k = laplacian->first_core; k < laplacian->ground; k++) {
		double current = vector[k];

		for (size_t i = start[k]; i < start[k + 1]; i++)
			vector[row[i]] += factor[i] * current;
	}
	vector[laplacian->ground] = 0;
	for (size_t k = laplacian->ground; k-- > laplacian->first_core;) {
		double potential = vector[k] * inverse_pivot[k];

		for (size_t i = start[k + 1]; i-- > start[k];)
			potential += factor[i] * vector[row[i]];
		vector[k] = potential;
	}
	for (size_t k = laplacian->first_core; k--;)
		vector[k] = vector[k] * inverse_pivot[k] + vector[row[k]];
}
