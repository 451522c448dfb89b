#include "solver/weights/dag.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"

static size_t count_next_hops(const struct graph *graph, const struct spef_routes *routes,
			      uint32_t v)
{
	size_t count = 0;

	for (size_t i = graph->out.start[v]; i < graph->out.start[v + 1]; i++)
		count += routes->next_hop[graph->out.link[i]];
	return count;
}

/* Marks the nodes that are at or after a split, and passes the others' traffic on. */
static size_t mark_choices(const struct graph *graph, const struct spef_routes *routes,
			   double *held, bool *marked)
{
	size_t arcs = 0;

	for (size_t k = routes->reached; k-- > 1;) {
		uint32_t v = routes->order[k];
		size_t next_hops = count_next_hops(graph, routes, v);

		marked[v] |= held[v] > 0 && next_hops > 1;
		arcs += marked[v] ? next_hops : 0;
		for (size_t i = graph->out.start[v]; i < graph->out.start[v + 1]; i++) {
			uint32_t e = graph->out.link[i];

			if (routes->next_hop[e] && marked[v])
				marked[graph->head[e]] = true;
			else if (routes->next_hop[e])
				held[graph->head[e]] += held[v];
		}
	}
	return arcs;
}

void spef_dag_init(struct dag *dag, const struct graph *graph, const struct spef_routes *routes,
		   const double *supply)
{
	double *held = spef_duplicate(supply, graph->node_count, sizeof *held);
	bool *marked = spef_alloc(graph->node_count, sizeof *marked);
	uint16_t *place = spef_alloc(graph->node_count, sizeof *place);
	size_t arcs = mark_choices(graph, routes, held, marked), nodes = 1, a = 0;

	for (size_t k = 1; k < routes->reached; k++)
		if (marked[routes->order[k]])
			place[routes->order[k]] = nodes++;
	*dag = (struct dag){
		.node_count = nodes,
		.start = spef_alloc(nodes + 1, sizeof(uint16_t)),
		.link = spef_alloc(arcs, sizeof(uint16_t)),
		.head = spef_alloc(arcs, sizeof(uint16_t)),
		.supply = spef_alloc(nodes, sizeof(double)),
		.share = spef_alloc(arcs, sizeof(double)),
		.held = spef_alloc(nodes, sizeof(double)),
		.log_paths = spef_alloc(nodes, sizeof(double)),
	};
	for (size_t k = 1; k < routes->reached; k++) {
		uint32_t v = routes->order[k];

		if (!marked[v])
			continue;
		for (size_t i = graph->out.start[v]; i < graph->out.start[v + 1]; i++)
			if (routes->next_hop[graph->out.link[i]]) {
				dag->link[a] = graph->out.link[i];
				dag->head[a++] = place[graph->head[graph->out.link[i]]];
			}
		dag->supply[place[v]] = held[v];
		dag->start[place[v] + 1] = a;
	}
	free(place);
	free(marked);
	free(held);
}

void spef_dag_free(struct dag *dag)
{
	free(dag->start);
	free(dag->link);
	free(dag->head);
	free(dag->supply);
	free(dag->share);
	free(dag->held);
	free(dag->log_paths);
}

double spef_dag_split(struct dag *dag, const double *second)
{
	double *share = dag->share, total = 0;

	for (size_t k = 1; k < dag->node_count; k++) {
		size_t begin = dag->start[k], end = dag->start[k + 1], best = begin;
		double sum = 0;

		for (size_t a = begin; a < end; a++) {
			share[a] = dag->log_paths[dag->head[a]] - second[dag->link[a]];
			best = share[a] > share[best] ? a : best;
		}
		dag->log_paths[k] = share[best];
		for (size_t a = begin; a < end; a++)
			sum += share[a] = a == best ? 1 : exp(share[a] - dag->log_paths[k]);
		if (end > begin + 1) {
			dag->log_paths[k] += log(sum);
			for (size_t a = begin; a < end; a++)
				share[a] /= sum;
		}
		total += dag->supply[k] * dag->log_paths[k];
	}
	return total;
}

void spef_dag_split_like(struct dag *dag, const double *flow)
{
	for (size_t k = 1; k < dag->node_count; k++) {
		size_t begin = dag->start[k], end = dag->start[k + 1];
		double sum = 0;

		for (size_t a = begin; a < end; a++)
			sum += flow[dag->link[a]];
		for (size_t a = begin; a < end; a++)
			dag->share[a] = sum > 0 ? flow[dag->link[a]] / sum : 1.0 / (end - begin);
	}
}

void spef_dag_carry(struct dag *dag, double *load)
{
	memcpy(dag->held, dag->supply, dag->node_count * sizeof *dag->held);
	for (size_t k = dag->node_count; k-- > 1;)
		for (size_t a = dag->start[k]; a < dag->start[k + 1]; a++) {
			double flow = dag->held[k] * dag->share[a];

			load[dag->link[a]] += flow;
			dag->held[dag->head[a]] += flow;
		}
}
