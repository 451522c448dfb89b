#include "solver/graph.h"

#include <math.h>
#include <stdlib.h>

#include "base/memory.h"

struct waiting_node {
	double distance;
	uint32_t node;
};

struct adjacency spef_adjacency_new(const uint32_t *key, size_t count, size_t key_count)
{
	struct adjacency lists = {spef_alloc(key_count + 2, sizeof(uint32_t)),
				  spef_alloc(count, sizeof(uint32_t))};

	for (size_t i = 0; i < count; i++)
		lists.start[key[i] + 2]++;
	for (size_t k = 0; k < key_count; k++)
		lists.start[k + 2] += lists.start[k + 1];
	for (size_t i = 0; i < count; i++)
		lists.link[lists.start[key[i] + 1]++] = i;
	return lists;
}

void spef_adjacency_free(struct adjacency *adjacency)
{
	free(adjacency->start);
	free(adjacency->link);
}

struct adjacency spef_demands_by_destination(const struct spef_network *network)
{
	uint32_t *to = spef_alloc(network->demand_count, sizeof *to);

	for (size_t d = 0; d < network->demand_count; d++)
		to[d] = network->demands[d].to;
	struct adjacency lists =
		spef_adjacency_new(to, network->demand_count, network->router_count);

	free(to);
	return lists;
}

void spef_graph_init(struct graph *graph, size_t node_count, size_t link_count, uint32_t *tail,
		     uint32_t *head)
{
	*graph = (struct graph){
		.node_count = node_count,
		.link_count = link_count,
		.tail = tail,
		.head = head,
		.out = spef_adjacency_new(tail, link_count, node_count),
		.in = spef_adjacency_new(head, link_count, node_count),
	};
}

void spef_graph_init_network(struct graph *graph, const struct spef_network *network)
{
	uint32_t *tail = spef_alloc(network->link_count, sizeof *tail);
	uint32_t *head = spef_alloc(network->link_count, sizeof *head);

	for (size_t e = 0; e < network->link_count; e++) {
		tail[e] = network->links[e].from;
		head[e] = network->links[e].to;
	}
	spef_graph_init(graph, network->router_count, network->link_count, tail, head);
}

void spef_graph_free(struct graph *graph)
{
	free(graph->tail);
	free(graph->head);
	spef_adjacency_free(&graph->out);
	spef_adjacency_free(&graph->in);
}

void spef_paths_init(struct paths *paths, const struct graph *graph)
{
	*paths = (struct paths){
		.distance = spef_alloc(graph->node_count, sizeof *paths->distance),
		.via = spef_alloc(graph->node_count, sizeof *paths->via),
		.order = spef_alloc(graph->node_count, sizeof *paths->order),
		.heap = spef_alloc(graph->link_count + 2, sizeof *paths->heap),
	};
}

void spef_paths_free(struct paths *paths)
{
	free(paths->distance);
	free(paths->via);
	free(paths->order);
	free(paths->heap);
}

static void sift_up(struct waiting_node *heap, size_t hole, struct waiting_node item)
{
	for (; hole && heap[(hole - 1) / 2].distance > item.distance; hole = (hole - 1) / 2)
		heap[hole] = heap[(hole - 1) / 2];
	heap[hole] = item;
}

/* Walks the hole down to a leaf first, which needs no branch that depends on the distances. */
static struct waiting_node pop_nearest(struct waiting_node *heap, size_t *size)
{
	struct waiting_node nearest = heap[0];
	size_t last = --*size, hole = 0;

	for (size_t child = 1; child < last; child = 2 * hole + 1) {
		child += heap[child + 1].distance < heap[child].distance;
		heap[hole] = heap[child];
		hole = child;
	}
	sift_up(heap, hole, heap[last]);
	return nearest;
}

void spef_paths_find(struct paths *paths, const struct graph *graph, const double *length,
		     uint32_t destination)
{
	double *distance = paths->distance;
	size_t waiting = 1;

	for (size_t v = 0; v < graph->node_count; v++)
		distance[v] = INFINITY;
	distance[destination] = 0;
	paths->reached = 0;
	paths->heap[0] = (struct waiting_node){0, destination};
	while (waiting) {
		struct waiting_node near = pop_nearest(paths->heap, &waiting);

		if (near.distance > distance[near.node])
			continue;
		paths->order[paths->reached++] = near.node;
		for (size_t i = graph->in.start[near.node]; i < graph->in.start[near.node + 1];
		     i++) {
			uint32_t link = graph->in.link[i], tail = graph->tail[link];
			double through = near.distance + length[link];

			if (through < distance[tail]) {
				distance[tail] = through;
				paths->via[tail] = link;
				sift_up(paths->heap, waiting++,
					(struct waiting_node){through, tail});
			}
		}
	}
}

void spef_paths_carry(const struct paths *paths, const struct graph *graph, double *held,
		      double *load)
{
	for (size_t k = paths->reached; k-- > 1;) {
		uint32_t node = paths->order[k], link = paths->via[node];

		load[link] += held[node];
		held[graph->head[link]] += held[node];
	}
}
