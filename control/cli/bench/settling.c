#include "cli/bench/settling.h"

#include "cli/router/client.h"

enum {
	STILL_ROUNDS = 8,
	MOST_ROUNDS = 200,
	MOST_TRACED_FLOWS = 100000,
};

enum spef_status rebalancer_read(const struct scratch_router *router,
				 struct rebalancer_state *state, struct spef_error *error)
{
	json_t *view, *set;
	size_t s;

	if (router_show(router->folder, "rebalancer", &view, error))
		return SPEF_FAILED;
	*state = (struct rebalancer_state){.rounds = field_number(view, "rounds")};
	json_array_foreach(json_object_get(view, "sets"), s, set)
		state->moved_buckets += field_number(set, "moved_buckets");
	json_decref(view);
	return SPEF_OK;
}

enum spef_status rebalancer_settle(struct playback *playback, struct spef_error *error)
{
	struct rebalancer_state first, last_move, now;

	playback_start(playback);
	if (rebalancer_read(playback->router, &first, error))
		return SPEF_FAILED;
	last_move = first;
	do {
		if (wait_unless_interrupted(0.02, error) ||
		    rebalancer_read(playback->router, &now, error))
			return SPEF_FAILED;
		if (now.moved_buckets != last_move.moved_buckets)
			last_move = now;
	} while (now.rounds < last_move.rounds + STILL_ROUNDS &&
		 now.rounds < first.rounds + MOST_ROUNDS);
	return playback_stop(playback, NULL, error);
}

enum spef_status trace_flows(const struct scratch_router *router, const struct workload_spec *spec,
			     json_t **paths, struct spef_error *error)
{
	*paths = spec->flow_count <= MOST_TRACED_FLOWS ? json_array() : NULL;
	for (size_t f = 0; *paths && f < spec->flow_count; f++) {
		struct spef_flow flow = workload_flow(spec, f);
		json_t *answer;

		if (router_route_get(router->folder, &flow, &answer, error))
			return SPEF_FAILED;
		json_array_append_new(*paths, json_string(field_text(answer, "neighbour")));
		json_decref(answer);
	}
	return SPEF_OK;
}

size_t count_moved_flows(const json_t *before, const json_t *after)
{
	size_t moved = 0;

	for (size_t f = 0; f < json_array_size(before); f++)
		moved += !json_equal(json_array_get(before, f), json_array_get(after, f));
	return moved;
}
