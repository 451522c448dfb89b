#include "cli/lab/names.h"

#include <stdarg.h>

__attribute__((format(printf, 1, 2))) static struct lab_text text_of(const char *format, ...)
{
	struct lab_text result;
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(result.text, sizeof result.text, format, arguments);
	va_end(arguments);
	return result;
}

struct lab_text lab_path(const char *name, const char *file)
{
	return text_of(LAB_ROOT "/%s%s%s", name, *file ? "/" : "", file);
}

struct lab_text lab_router_path(const struct lab *lab, uint32_t router, const char *file)
{
	return lab_path(lab->name, text_of("r%u%s%s", router + 1, *file ? "/" : "", file).text);
}

/* A lab's name has no dot, so no lab's prefix starts another's. */
struct lab_text lab_namespace_prefix(const char *name)
{
	return text_of("spef-%s.", name);
}

struct lab_text lab_namespace(const struct lab *lab, uint32_t router, enum lab_side side)
{
	return text_of("%s%c%u", lab_namespace_prefix(lab->name).text, side == LAB_HOST ? 'h' : 'r',
		       router + 1);
}

struct lab_text lab_port(size_t cable)
{
	return text_of("link%zu", cable + 1);
}

static struct spef_prefix address_of(struct lab_text text)
{
	struct spef_prefix address;
	struct spef_error never;

	spef_interface_address_parse(text.text, &address, &never);
	return address;
}

struct spef_prefix lab_edge_address(uint32_t router, enum lab_side side, uint8_t family)
{
	return address_of(text_of(family == SPEF_IPV4 ? "198.18.%u.%u/24" : "2001:db8:%u::%u/64",
				  router + 1, side == LAB_HOST ? 2 : 1));
}

struct spef_prefix lab_cable_address(size_t cable, unsigned end, uint8_t family)
{
	size_t number = 4 * cable + end + 1;

	return address_of(family == SPEF_IPV4
				  ? text_of("198.19.%zu.%zu/30", number / 256, number % 256)
				  : text_of("2001:db8:ffff:%zu::%u/64", cable + 1, end + 1));
}
