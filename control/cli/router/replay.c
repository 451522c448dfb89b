/* spef replay: a capture through one router of a network, on pcap ports. */
#include "cli/router/replay.h"

#include <ctype.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "base/memory.h"
#include "cli/files/input.h"
#include "cli/router/client.h"
#include "cli/router/print_view.h"
#include "cli/router/replay_captures.h"
#include "cli/router/scratch_router.h"
#include "cli/table.h"
#include "solver/solve.h"

#define LOCAL_FILE "local"
#define LOCAL_NEIGHBOUR "(local)"

enum {
	REPLAY_MTU = 9000,
};

struct replay {
	const char *in, *out;
	struct spef_network *network;
	uint32_t self;
	struct scratch_router router;
	struct replay_input input;
	struct replay_outputs outputs;
	json_t *results;
};

static enum spef_status make_folders(const char *path, struct spef_error *error)
{
	char *copy = spef_format("%s/", path);
	enum spef_status status =
		*path ? SPEF_OK : spef_fail(error, SPEF_BAD_INPUT, "--out is empty");

	for (char *slash = copy; !status && (slash = strchr(slash + 1, '/'));) {
		*slash = '\0';
		if (mkdir(copy, 0777) && errno != EEXIST)
			status = spef_fail_errno(error, SPEF_FAILED, "cannot make %s", copy);
		*slash = '/';
	}
	free(copy);
	return status;
}

/* Parallel links to one router share its file. A router that is called "local" gives way. */
static size_t file_for(struct replay *replay, const char *router)
{
	struct replay_outputs *outputs = &replay->outputs;
	char *path = spef_format("%s/%s%s.pcap", replay->out, router ? router : LOCAL_FILE,
				 router && !strcasecmp(router, LOCAL_FILE) ? "~router" : "");

	for (char *c = path + strlen(replay->out) + 1; *c; c++)
		*c = *c == '/' ? '_' : (char)tolower((unsigned char)*c);
	for (size_t f = 0; f < outputs->file_count; f++) {
		if (!strcmp(outputs->paths[f], path)) {
			free(path);
			return f;
		}
	}
	outputs->paths[outputs->file_count] = path;
	return outputs->file_count++;
}

/* Every neighbour is on one port, since DPDK has fewer ports than a router may have links. */
static void add_neighbour(struct replay *replay, const char *name, const char *peer)
{
	struct replay_outputs *outputs = &replay->outputs;

	scratch_add_neighbour(&replay->router, name, peer, "out", outputs->neighbour_count);
	outputs->file_of_neighbour[outputs->neighbour_count++] = file_for(replay, peer);
}

static void write_router(struct replay *replay)
{
	const struct spef_network *network = replay->network;
	size_t most = network->link_count + 1;

	replay->outputs = (struct replay_outputs){
		.paths = spef_alloc(most, sizeof(char *)),
		.frames = spef_alloc(most, sizeof(uint64_t)),
		.file_of_neighbour = spef_alloc(most, sizeof(size_t)),
	};
	fprintf(replay->router.file,
		"network = " SCRATCH_NETWORK_FILE "\nlocal = " LOCAL_NEIGHBOUR "\n"
		"[dataplane]\nhuge_pages = no\n"
		"[port edge]\ndevice = net_pcap_edge,rx_pcap=in.pcap\nedge = yes\nmac = %s\nmtu = "
		"%d\n"
		"[port out]\ndevice = net_pcap_out,tx_pcap=out.pcap\nlossless = yes\nmac = %s\nmtu "
		"= %d\n",
		spef_mac_text(&scratch_port_mac).text, REPLAY_MTU,
		spef_mac_text(&scratch_port_mac).text, REPLAY_MTU);
	for (uint32_t l = 0; l < network->link_count; l++) {
		if (network->links[l].from != replay->self)
			continue;

		char *name = scratch_neighbour_name(network, l);

		add_neighbour(replay, name, network->routers[network->links[l].to].name);
		free(name);
	}
	add_neighbour(replay, LOCAL_NEIGHBOUR, NULL);
}

static enum spef_status await_every_frame(struct replay *replay, struct spef_error *error)
{
	for (;;) {
		json_t *status;

		if (scratch_pause(&replay->router, error) ||
		    router_show(replay->router.folder, "status", &status, error))
			return SPEF_FAILED;

		double handled = field_number(status, "forwarded") +
				 field_number(status, "to_host") + field_number(status, "dropped");

		json_decref(status);
		if (handled >= (double)replay->input.count)
			return SPEF_OK;
	}
}

static enum spef_status collect_results(struct replay *replay, struct spef_error *error)
{
	json_t *sets, *counters, *counter, *outcomes = json_array();
	size_t c;

	replay->results = json_pack("{s:I, s:o}", "frames", (json_int_t)replay->input.count,
				    "counters", outcomes);
	if (router_show(replay->router.folder, "sets", &sets, error))
		return SPEF_FAILED;
	json_object_update_new(replay->results, sets);
	if (router_show(replay->router.folder, "counters", &counters, error))
		return SPEF_FAILED;
	/* The other kinds count the machine's doings, which differ from run to run. */
	json_array_foreach(json_object_get(counters, "counters"), c, counter)
		if (strcmp(field_text(counter, "kind"), "total") != 0 &&
		    strcmp(field_text(counter, "kind"), "gauge") != 0)
			json_array_append(outcomes, counter);
	json_decref(counters);
	return SPEF_OK;
}

static enum spef_status forward(struct replay *replay, struct spef_error *error)
{
	struct scratch_router *router = &replay->router;
	char *in = scratch_path(router, "in.pcap"), *out = scratch_path(router, "out.pcap");
	enum spef_status status = replay_copy_input(&replay->input, replay->in, in, error);

	write_router(replay);
	if (!status)
		status = make_folders(replay->out, error);
	if (!status)
		status = scratch_write_network(router, replay->network, error);
	if (!status)
		status = scratch_start(router, error);
	if (!status && (await_every_frame(replay, error) || collect_results(replay, error) ||
			router_processes_stop(&router->processes, error) ||
			replay_deal_output(&replay->input, out, &replay->outputs, error)))
		status = SPEF_FAILED;
	free(in);
	free(out);
	return status;
}

static void print_results(const struct replay *replay, bool json)
{
	const struct replay_outputs *outputs = &replay->outputs;
	json_t *files = json_array();

	for (size_t f = 0; f < outputs->file_count; f++)
		json_array_append_new(files, json_pack("{s:s, s:I}", "file",
						       strrchr(outputs->paths[f], '/') + 1,
						       "frames", (json_int_t)outputs->frames[f]));
	if (json) {
		json_object_set_new(replay->results, "files", files);
		print_json(json_incref(replay->results));
		return;
	}

	json_t *summary = json_pack("{s:I, s:o}", "frames_in", (json_int_t)replay->input.count,
				    "files", files);

	print_sets(replay->results, false);
	putchar('\n');
	print_counters(replay->results, false);
	putchar('\n');
	print_view(summary);
	json_decref(summary);
}

/* A router installs the least overload, but here the user is to hear of it, with exit status 3. */
static enum spef_status check_fit(const struct spef_network *network, struct spef_error *error)
{
	struct spef_plan *plan;
	enum spef_status status = spef_solve(network, NULL, &plan, error);

	if (!status)
		spef_plan_free(plan);
	return status;
}

enum spef_status run_replay(struct invocation *call, struct spef_error *error)
{
	struct replay replay = {0};
	struct network_input input;
	const char *router = NULL;
	bool json = false;
	const struct command_option options[] = {
		{"router", "NAME", "the router that forwards", .text = &router},
		{"in", "FILE", "the capture, pcap or pcapng", .text = &replay.in},
		{"out", "DIR", "gets NEIGHBOUR.pcap for each neighbour, and local.pcap",
		 .text = &replay.out},
		{"json", .help = "print JSON", .flag = &json},
		{.more = network_input_options(&input)},
		{0},
	};
	enum spef_status status = command_parse(call, options, 1, 2, error);

	if (status)
		return status;
	if (!router || !replay.in || !replay.out)
		return spef_fail(error, SPEF_BAD_INPUT, "--%s is missing; usage: spef replay %s",
				 !router      ? "router"
				 : !replay.in ? "in"
					      : "out",
				 call->command->operands);
	status = network_input_load(&input, call, &replay.network, error);
	if (!status)
		status = find_named_router(replay.network, router, &replay.self, error);
	if (!status)
		status = check_fit(replay.network, error);
	if (!status)
		status = scratch_open(&replay.router, replay.network->routers[replay.self].name,
				      error);
	if (!status)
		status = forward(&replay, error);
	status = scratch_close(&replay.router, status, error);
	if (!status)
		print_results(&replay, json);
	for (size_t f = 0; f < replay.outputs.file_count; f++)
		free(replay.outputs.paths[f]);
	free(replay.outputs.paths);
	free(replay.outputs.frames);
	free(replay.outputs.file_of_neighbour);
	free(replay.input.arrivals);
	json_decref(replay.results);
	spef_network_free(replay.network);
	return status;
}
