#include "cli/capture/capture.h"

#include <errno.h>
#include <inttypes.h>
#include <math.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/time.h>
#include <unistd.h>

#include <pcap/pcap.h>

#include "base/output_file.h"
#include "channel/capture.h"
#include "channel/unix_socket.h"
#include "cli/router/client.h"

struct settings {
	const char *run_dir, *out, *filter, *direction;
	unsigned long count, snap_length;
	double duration;
};

struct totals {
	uint64_t frames, missed;
};

union block {
	struct {
		uint32_t type, size;
	} head;
	struct spef_pcapng_statistics statistics;
	char bytes[2 * SPEF_CAPTURE_MAX_SNAP_LENGTH];
};

static volatile sig_atomic_t capture_socket = -1;

/* The data plane then ends the stream, so the file is whole. A second signal ends us. */
static void ask_to_stop(int number)
{
	shutdown(capture_socket, SHUT_WR); // NOLINT(bugprone-signal-handler): POSIX allows it
	signal(number, SIG_DFL);
}

static enum spef_status compile_filter(const char *text, struct spef_capture_request *request,
				       struct spef_error *error)
{
	pcap_t *ethernet = pcap_open_dead(DLT_EN10MB, SPEF_CAPTURE_MAX_SNAP_LENGTH);
	struct bpf_program program = {0};
	enum spef_status status = SPEF_OK;

	if (!ethernet)
		return spef_fail_errno(error, SPEF_FAILED, "cannot start libpcap");
	if (pcap_compile(ethernet, &program, text, 1, PCAP_NETMASK_UNKNOWN)) {
		status = spef_fail(error, SPEF_BAD_INPUT,
				   "--filter \"%s\": %s (see man pcap-filter)", text,
				   pcap_geterr(ethernet));
	} else if (program.bf_len > SPEF_CAPTURE_MAX_FILTER) {
		status = spef_fail(error, SPEF_BAD_INPUT,
				   "--filter takes %u instructions, and the limit is %d",
				   program.bf_len, SPEF_CAPTURE_MAX_FILTER);
	} else {
		request->filter_length = program.bf_len;
		memcpy(request->filter, program.bf_insns, program.bf_len * sizeof *request->filter);
	}
	pcap_freecode(&program);
	pcap_close(ethernet);
	return status;
}

static enum spef_status make_request(const struct settings *settings, const char *port,
				     struct spef_capture_request *request, struct spef_error *error)
{
	bool both = strcmp(settings->direction, "both") == 0;

	*request = (struct spef_capture_request){.version = SPEF_CAPTURE_VERSION,
						 .snap_length = settings->snap_length,
						 .count = settings->count};
	if (both || strcmp(settings->direction, "in") == 0)
		request->directions |= SPEF_RECEIVED;
	if (both || strcmp(settings->direction, "out") == 0)
		request->directions |= SPEF_SENT;
	if (!request->directions)
		return spef_fail(error, SPEF_BAD_INPUT,
				 "--direction \"%s\": expected in, out or both",
				 settings->direction);
	if (settings->snap_length < 1 || settings->snap_length > SPEF_CAPTURE_MAX_SNAP_LENGTH)
		return spef_fail(error, SPEF_BAD_INPUT, "--snap-length %lu: expected 1 to %d",
				 settings->snap_length, SPEF_CAPTURE_MAX_SNAP_LENGTH);
	snprintf(request->port, sizeof request->port, "%s", port ?: "");
	return settings->filter ? compile_filter(settings->filter, request, error) : SPEF_OK;
}

static enum spef_status ask(FILE *stream, const struct spef_capture_request *request,
			    struct spef_error *error)
{
	struct spef_capture_answer answer;

	/* A refusal may come before the request is read, so only the answer counts. */
	send(fileno(stream), request, sizeof *request, MSG_NOSIGNAL);
	if (fread(&answer, sizeof answer, 1, stream) != 1)
		return spef_fail(error, SPEF_FAILED, "the data plane did not answer");
	if (answer.status)
		return spef_fail(error,
				 answer.status == SPEF_BAD_INPUT ? SPEF_BAD_INPUT : SPEF_FAILED,
				 "%.*s", (int)sizeof answer.text, answer.text);
	return SPEF_OK;
}

static void stop_on_signals(int socket, double duration)
{
	const double longest = 1e9;
	double seconds = duration > 0 ? fmin(fmax(duration, 1e-3), longest) : 0;
	struct itimerval timer = {.it_value = {(time_t)seconds, (long)(fmod(seconds, 1) * 1e6)}};

	capture_socket = socket;
	signal(SIGINT, ask_to_stop);
	signal(SIGTERM, ask_to_stop);
	signal(SIGALRM, ask_to_stop);
	setitimer(ITIMER_REAL, &timer, NULL);
}

static bool read_block(FILE *stream, union block *block)
{
	return fread(&block->head, sizeof block->head, 1, stream) == 1 &&
	       block->head.size > sizeof block->head && block->head.size <= sizeof *block &&
	       fread(block->bytes + sizeof block->head, block->head.size - sizeof block->head, 1,
		     stream) == 1;
}

/* Whole blocks only, so that the file can be read even if the data plane dies. */
static struct totals copy_blocks(FILE *stream, const struct spef_output_file *file)
{
	struct totals totals = {0};
	bool has_ended = false;
	union block block;

	while (!ferror(file->stream) && read_block(stream, &block)) {
		fwrite(&block, block.head.size, 1, file->stream);
		if (!file->temporary) /* somebody may be watching */
			fflush(file->stream);
		totals.frames += block.head.type == SPEF_PCAPNG_PACKET;
		has_ended = block.head.type == SPEF_PCAPNG_STATISTICS;
		if (has_ended)
			totals.missed += block.statistics.missed;
	}
	if (!has_ended && !ferror(file->stream))
		print_warning("the data plane stopped before the capture did");
	return totals;
}

static enum spef_status capture(FILE *stream, const struct settings *settings,
				const struct spef_capture_request *request,
				struct spef_error *error)
{
	struct spef_output_file file;
	enum spef_status status = spef_output_open(&file, settings->out, error);

	if (status)
		return status;
	if (isatty(fileno(file.stream)))
		status = spef_fail(error, SPEF_BAD_INPUT,
				   "give --out FILE, or pipe the capture into \"tcpdump -r -\"");
	if (!status)
		status = ask(stream, request, error);
	if (status) {
		spef_output_discard(&file);
		return status;
	}
	stop_on_signals(fileno(stream), settings->duration);
	fprintf(stderr, "Capturing on %s; Ctrl-C stops\n",
		request->port[0] ? request->port : "all ports");

	struct totals totals = copy_blocks(stream, &file);

	status = spef_output_commit(&file, error);
	if (!status)
		fprintf(stderr, "%" PRIu64 " frames captured, %" PRIu64 " missed\n", totals.frames,
			totals.missed);
	return status;
}

enum spef_status run_capture(struct invocation *call, struct spef_error *error)
{
	struct settings settings = {.run_dir = default_run_dir(),
				    .direction = "both",
				    .snap_length = SPEF_CAPTURE_MAX_SNAP_LENGTH};
	const struct command_option options[] = {
		{"out", "FILE", "where to write pcapng (default: standard output)", 'o',
		 .text = &settings.out},
		{"filter", "TEXT", "only frames that match, in tcpdump's language", 'f',
		 .text = &settings.filter},
		{"direction", "WAY", "in, out or both (default)", .text = &settings.direction},
		{"count", "N", "stop after N frames", 'c', .integer = &settings.count},
		{"duration", "SECONDS", "stop after this time", .number = &settings.duration},
		{"snap-length", "BYTES", "keep only the start of each frame", 's',
		 .integer = &settings.snap_length},
		RUN_DIR_OPTION(&settings.run_dir),
		{0},
	};
	struct spef_capture_request request;
	enum spef_status status =
		command_parse(call, options, 0, 1, error)
			?: make_request(&settings, call->operands[0], &request, error);

	if (status)
		return status;

	int socket = spef_socket_connect(settings.run_dir, SPEF_CAPTURE_SOCKET);
	FILE *stream = socket < 0 ? NULL : fdopen(socket, "r");

	if (!stream)
		return spef_fail_errno(
			error, SPEF_FAILED,
			"cannot reach a data plane in %s (start it, run as its user, "
			"or give --run-dir)",
			settings.run_dir);
	status = capture(stream, &settings, &request, error);
	fclose(stream);
	return status;
}
