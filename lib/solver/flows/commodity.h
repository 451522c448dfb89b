/*
 * The traffic to one destination, within the interior-point method. An arc is a link that this
 * traffic may use; the set of arcs shrinks and grows as the method learns which ones matter.
 */
#ifndef SPEF_SOLVER_FLOWS_COMMODITY_H
#define SPEF_SOLVER_FLOWS_COMMODITY_H

#include "solver/flows/terms.h"
#include "solver/linear/laplacian.h"

/* An arc as it enters the set. */
struct arc {
	uint16_t link;
	double flow, slack, mismatch;
};

struct commodity {
	const struct graph *graph;
	uint32_t destination;
	const double *supply;
	double weight;	   /* in the barrier: larger for more traffic */
	double *potential; /* for each of the graph's nodes; NAN for one that has no path */

	size_t count;
	uint16_t *link; /* ascending */
	double *flow;
	double *slack;	  /* the reduced cost, price + head's potential - tail's, ... */
	double *mismatch; /* ... less this */
	double *conductance, *drive, *flow_step, *slack_step;

	struct laplacian laplacian;
	double *imbalance, *outflow, *potential_step; /* for each of the Laplacian's nodes */

	/* The core arcs' rows in the Schur complement, and the first core arc of each panel. */
	uint16_t *slot, *panel_start;
};

/* What the links tell each commodity. */
struct link_state {
	double *price, *price_step;
	double *node_size;  /* the size of the largest link that leaves each node */
	double *resistance; /* bounds each conductance, so that rounding errors stay small */
};

struct commodity_measures {
	double product, weight; /* sums over the arcs */
	double imbalance;	/* the largest, relative to the size of the node's links */
	double mismatch;	/* Σ flow · |mismatch| */
	double shortcut;	/* the most negative reduced cost, relative to the price */
	double charge;		/* Σ supply · potential */
};

void spef_commodity_set_arcs(struct commodity *commodity, const struct arc *arcs, size_t count);
void spef_commodity_free(struct commodity *commodity);

/* Adds to `load` and `measures`. */
void spef_commodity_measure(struct commodity *commodity, const struct link_state *links,
			    double *load, struct commodity_measures *measures);

void spef_commodity_factor(struct commodity *commodity, const struct link_state *links);

/* Adds the change in load that the Newton step would make if no price moved. */
void spef_commodity_drift(struct commodity *commodity, const struct aim *aim, double *load_step);

void spef_commodity_find_step(struct commodity *commodity, const struct link_state *links,
			      const struct aim *aim, struct reach *reach);
void spef_commodity_take_step(struct commodity *commodity, const struct link_state *links,
			      double primal, double dual);

/*
 * A step carries the mismatch along, and with it the rounding errors of the first, large prices.
 * This clears them; but near the end it would drown small slacks in the potentials' rounding.
 */
void spef_commodity_recompute_mismatch(struct commodity *commodity, const struct link_state *links);

#endif
