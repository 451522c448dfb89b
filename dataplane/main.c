/* spef-dataplane: forwards packets by the tables that a control process gives it. */
#include <stdio.h>

int main(void)
{
	fputs("spef-dataplane: no ports yet\n", stderr);
	return 1;
}
