/* What `spef bench` measures: a router that splits by given ratios or by a network's plan, and its
 * routes. */
#ifndef SPEF_CLI_BENCH_SUBJECT_H
#define SPEF_CLI_BENCH_SUBJECT_H

#include <jansson.h>

#include "cli/bench/workload.h"
#include "cli/router/scratch_router.h"

enum {
	MAX_NEXT_HOPS = 30, /* each has a port, and DPDK has 32 */
	MAX_PREFIXES = 1 << 22,
};

struct table_spec {
	const char *file; /* one prefix a line; else `count` are made for each family */
	size_t count;
	bool ipv4, ipv6;
	bool on_the_wire; /* so stay inside the ranges that are set aside for tests */
	bool catch_all;	  /* default routes too, for a capture's addresses */
};

struct subject {
	struct spef_network *network; /* NULL with ratios */
	uint32_t self;
	size_t hop_count;
	char *hop_names[MAX_NEXT_HOPS];
	uint32_t hop_links[MAX_NEXT_HOPS];
	double ratios[MAX_NEXT_HOPS];
	struct destinations destinations; /* with a network, a set's number is its router's */
	bool catch_all;
};

/* How one next hop should fare, over all the sets that the workload reaches. */
struct expectation {
	double wanted[MEASURE_COUNT], installed[MEASURE_COUNT];
	double sampling_error[MEASURE_COUNT]; /* the standard deviation under an ideal random hash
					       */
};

/* Whether the text is meant as ratios, such as 54:46, and not as a file's name. */
bool looks_like_ratios(const char *text);

/* A subject is zeroed at first. It takes the network. Free it on failure too. */
enum spef_status subject_from_ratios(struct subject *subject, const char *text,
				     struct spef_error *error);
enum spef_status subject_from_network(struct subject *subject, struct spef_network *network,
				      const char *router, struct spef_error *error);
enum spef_status subject_add_routes(struct subject *subject, const struct table_spec *table,
				    struct spef_error *error);
void subject_free(struct subject *subject);

const char *subject_router_name(const struct subject *subject);

/* Goes on from [router]. Next hop number n is behind the file's n-th port, which is in memory. */
enum spef_status subject_write_router(const struct subject *subject, struct scratch_router *router,
				      unsigned mtu, struct spef_error *error);

/* `sets` is what the router shows. Fills in one expectation for each next hop. */
void subject_expect(const struct subject *subject, const struct workload *workload,
		    const json_t *sets, struct expectation *expectations);

#endif
