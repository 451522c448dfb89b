/* Bringing a lab up, and taking it down. */
#include <errno.h>
#include <fcntl.h>
#include <ftw.h>
#include <glob.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/output_file.h"
#include "cli/lab/names.h"
#include "cli/lab/namespace.h"
#include "cli/lab/wiring.h"
#include "format/ini.h"

/* Only a lab that ends with its command has this file, and the command keeps it locked. */
#define OWNER_FILE "owner"

static void write_ports(const struct lab *lab, uint32_t router, FILE *file)
{
	fputs("[port " LAB_EDGE_PORT "]\ndevice = " LAB_EDGE_PORT "\nedge = yes\n", file);
	for (size_t c = 0; c < lab->cable_count; c++) {
		const struct cable *cable = &lab->cables[c];

		for (unsigned end = 0; end < 2; end++) {
			if (cable->routers[end] != router)
				continue;
			fprintf(file, "\n[port %s]\ndevice = %s\n", lab_port(c).text,
				lab_port(c).text);
			if (cable->links[end] != LAB_NO_LINK)
				fprintf(file, "capacity = %.9g\n",
					lab->network->links[cable->links[end]].capacity *
						lab_scale(lab));
		}
	}
}

enum spef_status lab_write_routers(const struct lab *lab, struct spef_error *error)
{
	for (uint32_t r = 0; r < lab->network->router_count; r++) {
		struct lab_text folder = lab_router_path(lab, r, "");
		struct spef_output_file file;

		if (mkdir(folder.text, 0755) && errno != EEXIST)
			return spef_fail_errno(error, SPEF_FAILED, "cannot make %s", folder.text);
		if (lab->plain[r])
			continue;
		if (spef_output_open(&file, lab_router_path(lab, r, "router.ini").text, error))
			return SPEF_FAILED;
		write_ports(lab, r, file.stream);
		fprintf(file.stream, "\n[router]\nname = %s\nrun_dir = %s\nmetrics = no\n",
			spef_ini_name(lab->network->routers[r].name).text, folder.text);
		lab->mode->write_router(lab, r, file.stream);
		if (spef_output_commit(&file, error))
			return SPEF_FAILED;
	}
	return SPEF_OK;
}

static void clear_abandoned_labs(void)
{
	glob_t owners = {0};

	glob(LAB_ROOT "/*/" OWNER_FILE, 0, NULL, &owners);
	for (size_t o = 0; o < owners.gl_pathc; o++) {
		char *name = owners.gl_pathv[o] + strlen(LAB_ROOT "/");
		int owner = open(owners.gl_pathv[o], O_RDONLY | O_CLOEXEC);
		struct spef_error error;

		if (owner < 0)
			continue;
		name[strcspn(name, "/")] = '\0';
		/* An empty file is one that its owner has yet to lock. */
		if (lseek(owner, 0, SEEK_END) > 0 && !flock(owner, LOCK_EX | LOCK_NB) &&
		    lab_destroy(name, &error))
			print_warning("%s", error.message);
		close(owner);
	}
	globfree(&owners);
}

static enum spef_status make_folder(const char *name, struct spef_error *error)
{
	mkdir(LAB_ROOT, 0755);
	if (!mkdir(lab_path(name, "").text, 0755))
		return SPEF_OK;
	if (errno == EEXIST)
		return spef_fail(
			error, SPEF_FAILED,
			"the lab \"%s\" is up already: take it down with spef lab down --name "
			"%s, or choose another --name",
			name, name);
	return spef_fail_errno(error, SPEF_FAILED, "cannot make %s", lab_path(name, "").text);
}

/* The descriptor stays open until the process ends. */
static enum spef_status own(const char *name, struct spef_error *error)
{
	struct lab_text path = lab_path(name, OWNER_FILE);
	int owner = open(path.text, O_WRONLY | O_CREAT | O_CLOEXEC, 0600);

	if (owner < 0 || flock(owner, LOCK_EX) || dprintf(owner, "%d\n", getpid()) < 0)
		return spef_fail_errno(error, SPEF_FAILED, "cannot write %s", path.text);
	return SPEF_OK;
}

static enum spef_status start_router(struct lab *lab, uint32_t router, bool lasting,
				     struct spef_error *error)
{
	if (namespace_enter(lab_namespace(lab, router, LAB_ROUTER).text, error))
		return SPEF_FAILED;

	enum spef_status status = router_processes_start(
		&lab->processes[router], lab_router_path(lab, router, "router.ini").text,
		lab_router_path(lab, router, "").text, lasting, error);

	namespace_leave();
	return status;
}

static enum spef_status build(struct lab *lab, bool lasting, struct spef_error *error)
{
	size_t count = lab->network->router_count;

	if ((!lasting && own(lab->name, error)) || lab_save(lab, error) ||
	    wiring_build(lab, error) || lab_write_routers(lab, error) ||
	    lab->mode->start(lab, error))
		return SPEF_FAILED;
	for (uint32_t r = 0; r < count; r++)
		if (!lab->plain[r] && start_router(lab, r, lasting, error))
			return SPEF_FAILED;
	for (uint32_t r = 0; r < count; r++) {
		if (!lab->plain[r] && router_processes_await(&lab->processes[r], error)) {
			spef_error_prefix(error, "router %s", lab->network->routers[r].name);
			return SPEF_FAILED;
		}
	}
	return lab->mode->await ? lab->mode->await(lab, error) : SPEF_OK;
}

enum spef_status lab_start(struct lab *lab, bool lasting, struct spef_error *error)
{
	struct spef_error later;

	catch_interrupts();
	clear_abandoned_labs();
	if (make_folder(lab->name, error))
		return SPEF_FAILED;
	if (!build(lab, lasting, error))
		return SPEF_OK;
	wait_unless_interrupted(0, error); /* then that is the cause, whatever else went wrong */
	lab_stop(lab, &later);
	return SPEF_FAILED;
}

enum spef_status lab_stop(struct lab *lab, struct spef_error *error)
{
	/* This ends them all at once; their logs are still there for the reckoning. */
	enum spef_status status = namespaces_destroy(lab_namespace_prefix(lab->name).text, error);

	for (uint32_t r = 0; r < lab->network->router_count; r++) {
		if (router_processes_stop(&lab->processes[r], error)) {
			spef_error_prefix(error, "router %s", lab->network->routers[r].name);
			status = SPEF_FAILED;
		}
	}
	return lab_destroy(lab->name, error) ? SPEF_FAILED : status;
}

static int remove_entry(const char *path, const struct stat *status, int type, struct FTW *place)
{
	return remove(path);
}

enum spef_status lab_destroy(const char *name, struct spef_error *error)
{
	struct lab_text folder = lab_path(name, "");

	if (namespaces_destroy(lab_namespace_prefix(name).text, error))
		return SPEF_FAILED;
	if (nftw(folder.text, remove_entry, 16, FTW_DEPTH | FTW_PHYS | FTW_MOUNT) &&
	    errno != ENOENT)
		return spef_fail_errno(error, SPEF_FAILED, "cannot remove %s", folder.text);
	return SPEF_OK;
}
