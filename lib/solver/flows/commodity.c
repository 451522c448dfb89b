#include "solver/flows/commodity.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"

static void free_arcs(struct commodity *commodity)
{
	spef_laplacian_free(&commodity->laplacian);
	free(commodity->link);
	free(commodity->slot);
	free(commodity->flow);
}

void spef_commodity_set_arcs(struct commodity *commodity, const struct arc *arcs, size_t count)
{
	size_t nodes = commodity->graph->node_count;
	double **arc_arrays[] = {&commodity->flow,	  &commodity->slack, &commodity->mismatch,
				 &commodity->conductance, &commodity->drive, &commodity->flow_step,
				 &commodity->slack_step};
	double **node_arrays[] = {&commodity->imbalance, &commodity->outflow,
				  &commodity->potential_step};
	double *block =
		spef_alloc(SPEF_COUNT_OF(arc_arrays) * count + SPEF_COUNT_OF(node_arrays) * nodes,
			   sizeof *block);

	free_arcs(commodity);
	for (size_t i = 0; i < SPEF_COUNT_OF(arc_arrays); i++, block += count)
		*arc_arrays[i] = block;
	for (size_t i = 0; i < SPEF_COUNT_OF(node_arrays); i++, block += nodes)
		*node_arrays[i] = block;
	commodity->count = count;
	commodity->link = spef_alloc(count, sizeof *commodity->link);
	for (size_t a = 0; a < count; a++) {
		commodity->link[a] = arcs[a].link;
		commodity->flow[a] = arcs[a].flow;
		commodity->slack[a] = arcs[a].slack;
		commodity->mismatch[a] = arcs[a].mismatch;
	}
	spef_laplacian_init(&commodity->laplacian, commodity->graph, commodity->link, count,
			    commodity->destination);
	commodity->slot = spef_alloc(commodity->laplacian.core_arc_count, sizeof *commodity->slot);
}

void spef_commodity_free(struct commodity *commodity)
{
	free_arcs(commodity);
	free(commodity->potential);
	free(commodity->panel_start);
}

void spef_commodity_measure(struct commodity *commodity, const struct link_state *links,
			    double *load, struct commodity_measures *measures)
{
	const struct laplacian *laplacian = &commodity->laplacian;
	double *imbalance = commodity->imbalance, *outflow = commodity->outflow;
	struct commodity_measures sums = *measures;

	for (size_t k = 0; k <= laplacian->ground; k++) {
		imbalance[k] = commodity->supply[laplacian->node[k]];
		outflow[k] = 0;
		sums.charge += imbalance[k] * commodity->potential[laplacian->node[k]];
	}
	for (size_t a = 0; a < commodity->count; a++) {
		double flow = commodity->flow[a];

		outflow[laplacian->tail[a]] += flow;
		imbalance[laplacian->head[a]] += flow;
		load[commodity->link[a]] += flow;
		sums.product += flow * commodity->slack[a];
		sums.mismatch += flow * fabs(commodity->mismatch[a]);

		double gain = -commodity->slack[a] - commodity->mismatch[a];

		if (gain > sums.shortcut * links->price[commodity->link[a]])
			sums.shortcut = gain / links->price[commodity->link[a]];
	}
	for (size_t k = 0; k < laplacian->ground; k++) {
		imbalance[k] -= outflow[k];
		if (fabs(imbalance[k]) > sums.imbalance * links->node_size[laplacian->node[k]])
			sums.imbalance = fabs(imbalance[k]) / links->node_size[laplacian->node[k]];
	}
	sums.weight += commodity->weight * commodity->count;
	*measures = sums;
}

void spef_commodity_factor(struct commodity *commodity, const struct link_state *links)
{
	for (size_t a = 0; a < commodity->count; a++) {
		double flow = commodity->flow[a];

		commodity->conductance[a] =
			flow / (commodity->slack[a] + flow * links->resistance[commodity->link[a]]);
	}
	spef_laplacian_factor(&commodity->laplacian, commodity->conductance);
}

/*
 * The step is an electrical flow: flow_step = conductance · (drive - price_step + the fall in
 * potential). On entry flow_step holds the part without the potentials.
 */
static void balance(struct commodity *commodity, const struct aim *aim)
{
	const struct laplacian *laplacian = &commodity->laplacian;
	const uint16_t *tail = laplacian->tail, *head = laplacian->head;
	double *potential = commodity->potential_step, *step = commodity->flow_step;

	for (size_t k = 0; k <= laplacian->ground; k++)
		potential[k] = aim->correction * commodity->imbalance[k];
	for (size_t a = 0; a < commodity->count; a++) {
		potential[tail[a]] -= step[a];
		potential[head[a]] += step[a];
	}
	spef_laplacian_solve(laplacian, potential);
	for (size_t a = 0; a < commodity->count; a++)
		step[a] += commodity->conductance[a] * (potential[tail[a]] - potential[head[a]]);
}

void spef_commodity_drift(struct commodity *commodity, const struct aim *aim, double *load_step)
{
	double product = aim->product * commodity->weight;

	for (size_t a = 0; a < commodity->count; a++) {
		double drive = -commodity->slack[a] - aim->correction * commodity->mismatch[a];

		if (product > 0)
			drive += (product - aim->second_order * commodity->flow_step[a] *
						    commodity->slack_step[a]) /
				 commodity->flow[a];
		commodity->drive[a] = drive;
		commodity->flow_step[a] = commodity->conductance[a] * drive;
	}
	balance(commodity, aim);
	for (size_t a = 0; a < commodity->count; a++)
		load_step[commodity->link[a]] += commodity->flow_step[a];
}

void spef_commodity_find_step(struct commodity *commodity, const struct link_state *links,
			      const struct aim *aim, struct reach *reach)
{
	struct reach found = *reach;

	for (size_t a = 0; a < commodity->count; a++)
		commodity->flow_step[a] =
			commodity->conductance[a] *
			(commodity->drive[a] - links->price_step[commodity->link[a]]);
	balance(commodity, aim);

	/* From the complementarity equation, which is accurate however small the slack is. */
	for (size_t a = 0; a < commodity->count; a++) {
		double flow = commodity->flow[a], slack = commodity->slack[a],
		       step = commodity->flow_step[a];

		commodity->slack_step[a] = commodity->drive[a] +
					   aim->correction * commodity->mismatch[a] -
					   slack * step / flow;
		spef_reach_add(&found, flow, step, slack, commodity->slack_step[a]);
	}
	*reach = found;
}

void spef_commodity_recompute_mismatch(struct commodity *commodity, const struct link_state *links)
{
	const struct graph *graph = commodity->graph;

	for (size_t a = 0; a < commodity->count; a++) {
		size_t e = commodity->link[a];
		double rise =
			commodity->potential[graph->head[e]] - commodity->potential[graph->tail[e]];

		commodity->mismatch[a] = links->price[e] + rise - commodity->slack[a];
	}
}
void spef_commodity_take_step(struct commodity *commodity, const struct link_state *links,
			      double primal, double dual)
{
	const struct laplacian *laplacian = &commodity->laplacian;
	const double *potential = commodity->potential_step;

	for (size_t a = 0; a < commodity->count; a++) {
		double cost_step = links->price_step[commodity->link[a]] +
				   (potential[laplacian->head[a]] - potential[laplacian->tail[a]]);

		commodity->flow[a] += primal * commodity->flow_step[a];
		commodity->slack[a] += dual * commodity->slack_step[a];
		commodity->mismatch[a] += dual * (cost_step - commodity->slack_step[a]);
	}
	for (size_t k = 0; k < laplacian->ground; k++)
		commodity->potential[laplacian->node[k]] += dual * potential[k];
}
