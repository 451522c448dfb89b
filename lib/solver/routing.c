#include "solver/routing.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"
#include "solver/graph.h"

struct spef_routing {
	struct graph graph;
	struct paths paths;
	struct spef_weights weights;
	struct spef_routes routes;
	double *length;
};

struct spef_routing *spef_routing_new(const struct spef_network *network,
				      const struct spef_weights *weights)
{
	struct spef_routing *routing = spef_alloc(1, sizeof *routing);

	spef_graph_init_network(&routing->graph, network);
	spef_paths_init(&routing->paths, &routing->graph);
	routing->weights = *weights;
	routing->length = spef_alloc(network->link_count, sizeof(double));
	routing->routes = (struct spef_routes){
		.distance = spef_alloc(network->router_count, sizeof(uint64_t)),
		.next_hop = spef_alloc(network->link_count, sizeof(bool)),
		.share = spef_alloc(network->link_count, sizeof(double)),
		.log_paths = spef_alloc(network->router_count, sizeof(double)),
		.order = routing->paths.order,
	};
	return routing;
}

void spef_routing_free(struct spef_routing *routing)
{
	if (!routing)
		return;
	free(routing->routes.distance);
	free(routing->routes.next_hop);
	free(routing->routes.share);
	free(routing->routes.log_paths);
	free(routing->length);
	spef_paths_free(&routing->paths);
	spef_graph_free(&routing->graph);
	free(routing);
}

/* Equation 17 in the log domain, once every nearer router has its log_paths. */
static void split(struct spef_routing *routing, uint32_t router)
{
	const struct graph *graph = &routing->graph;
	const struct spef_weights *weights = &routing->weights;
	struct spef_routes *routes = &routing->routes;
	const uint32_t *begin = graph->out.link + graph->out.start[router];
	const uint32_t *end = graph->out.link + graph->out.start[router + 1];
	bool even = !weights->second || (weights->plain && weights->plain[router]);
	double top = -INFINITY, sum = 0;
	size_t count = 0;

	for (const uint32_t *e = begin; e < end; e++) {
		if (spef_paths_detour(&routing->paths, graph, routing->length, *e) != 0)
			continue;
		routes->next_hop[*e] = true;
		routes->share[*e] = routes->log_paths[graph->head[*e]] -
				    (weights->second ? weights->second[*e] : 0);
		if (routes->share[*e] > top)
			top = routes->share[*e];
		count++;
	}
	for (const uint32_t *e = begin; e < end; e++)
		if (routes->next_hop[*e]) {
			routes->share[*e] = count == 1 ? 1 : exp(routes->share[*e] - top);
			sum += routes->share[*e];
		}
	routes->log_paths[router] = count == 1 ? top : top + log(sum);
	for (const uint32_t *e = begin; count > 1 && e < end; e++)
		if (routes->next_hop[*e])
			routes->share[*e] = even ? 1.0 / count : routes->share[*e] / sum;
}

const struct spef_routes *spef_routing_toward(struct spef_routing *routing, uint32_t destination)
{
	const struct graph *graph = &routing->graph;
	const struct spef_weights *weights = &routing->weights;
	struct spef_routes *routes = &routing->routes;

	for (size_t e = 0; e < graph->link_count; e++)
		routing->length[e] =
			weights->down && weights->down[e] ? INFINITY : (double)weights->first[e];
	spef_paths_find(&routing->paths, graph, routing->length, destination);
	routes->reached = routing->paths.reached;
	memset(routes->next_hop, 0, graph->link_count * sizeof *routes->next_hop);
	memset(routes->share, 0, graph->link_count * sizeof *routes->share);
	for (size_t r = 0; r < graph->node_count; r++) {
		double distance = routing->paths.distance[r];

		routes->distance[r] = isinf(distance) ? SPEF_UNREACHABLE : (uint64_t)distance;
		routes->log_paths[r] = r == destination ? 0 : -INFINITY;
	}
	for (size_t k = 1; k < routes->reached; k++)
		split(routing, routes->order[k]);
	return routes;
}

/* Algorithm 3 of the paper. */
void spef_routing_carry(const struct spef_routing *routing, double *held, double *load)
{
	const struct graph *graph = &routing->graph;

	for (size_t k = routing->routes.reached; k-- > 1;) {
		uint32_t router = routing->routes.order[k];

		for (size_t i = graph->out.start[router]; i < graph->out.start[router + 1]; i++) {
			uint32_t e = graph->out.link[i];
			double flow = held[router] * routing->routes.share[e];

			load[e] += flow;
			held[graph->head[e]] += flow;
		}
	}
}

double spef_route_demands(const struct spef_network *network, const struct spef_weights *weights,
			  double *load)
{
	struct spef_routing *routing = spef_routing_new(network, weights);
	struct adjacency demands = spef_demands_by_destination(network);
	double *held = spef_alloc(network->router_count, sizeof *held);
	double lost = 0;

	memset(load, 0, network->link_count * sizeof *load);
	for (uint32_t t = 0; t < network->router_count; t++) {
		if (demands.start[t] == demands.start[t + 1])
			continue;
		const struct spef_routes *routes = spef_routing_toward(routing, t);

		memset(held, 0, network->router_count * sizeof *held);
		for (size_t i = demands.start[t]; i < demands.start[t + 1]; i++) {
			const struct spef_demand *demand = &network->demands[demands.link[i]];

			if (routes->distance[demand->from] == SPEF_UNREACHABLE)
				lost += demand->rate;
			else
				held[demand->from] += demand->rate;
		}
		spef_routing_carry(routing, held, load);
	}
	free(held);
	spef_adjacency_free(&demands);
	spef_routing_free(routing);
	return lost;
}

double spef_max_utilization(const struct spef_network *network, const double *load)
{
	double most = 0;

	for (size_t e = 0; e < network->link_count; e++)
		if (load[e] > 0)
			most = fmax(most, load[e] / network->links[e].capacity);
	return most;
}

double spef_utility(const struct spef_network *network, const double *load)
{
	double sum = 0;

	for (size_t e = 0; e < network->link_count; e++)
		if (load[e] > 0)
			sum += log1p(-fmin(load[e] / network->links[e].capacity, 1));
	return sum;
}

void spef_count_equal_cost_paths(const struct spef_network *network, const uint32_t *first,
				 size_t *count, size_t count_length)
{
	struct spef_routing *routing =
		spef_routing_new(network, &(struct spef_weights){.first = first});

	memset(count, 0, count_length * sizeof *count);
	for (uint32_t t = 0; t < network->router_count; t++) {
		const struct spef_routes *routes = spef_routing_toward(routing, t);

		/* With no second weights, each path adds 1 to the sum in log_paths. */
		for (size_t k = 1; k < routes->reached; k++) {
			double paths = round(exp(routes->log_paths[routes->order[k]]));

			count[(size_t)fmin(paths, count_length) - 1]++;
		}
	}
	spef_routing_free(routing);
}
