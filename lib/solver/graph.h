/* A directed graph with its links listed by node, and shortest paths in it. */
#ifndef SPEF_SOLVER_GRAPH_H
#define SPEF_SOLVER_GRAPH_H

#include "network/network.h"

/* Node v's links are link[start[v]] up to link[start[v + 1]], in ascending order. */
struct adjacency {
	uint32_t *start, *link;
};

struct graph {
	size_t node_count, link_count;
	uint32_t *tail, *head;
	struct adjacency out, in;
};

/* Takes over the two arrays. */
void spef_graph_init(struct graph *graph, size_t node_count, size_t link_count, uint32_t *tail,
		     uint32_t *head);
void spef_graph_init_network(struct graph *graph, const struct spef_network *network);
void spef_graph_free(struct graph *graph);

/* Lists the items 0 to count - 1 by their keys. */
struct adjacency spef_adjacency_new(const uint32_t *key, size_t count, size_t key_count);
void spef_adjacency_free(struct adjacency *adjacency);

/* The network's demands, listed by destination. */
struct adjacency spef_demands_by_destination(const struct spef_network *network);

/* A tree of shortest paths toward one node. Sums of 16-bit weights are exact in a double. */
struct paths {
	double *distance; /* INFINITY where there is no path */
	uint32_t *via;	  /* each node's first link */
	uint32_t *order;  /* the nodes that have a path, nearest first */
	size_t reached;
	struct waiting_node *heap;
};

void spef_paths_init(struct paths *paths, const struct graph *graph);
void spef_paths_free(struct paths *paths);

/* A link of length INFINITY is absent. */
void spef_paths_find(struct paths *paths, const struct graph *graph, const double *length,
		     uint32_t destination);

/* Sends what each node holds down the tree, adding it to `load`. Overwrites `held`. */
void spef_paths_carry(const struct paths *paths, const struct graph *graph, double *held,
		      double *load);

/* How much longer than the shortest is the best path that starts with this link. */
static inline double spef_paths_detour(const struct paths *paths, const struct graph *graph,
				       const double *length, uint32_t link)
{
	return length[link] + paths->distance[graph->head[link]] -
	       paths->distance[graph->tail[link]];
}

#endif
