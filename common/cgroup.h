/* The limits that control groups, of version 1 or 2, put on a process. */
#pragma once

#include "common/types.h"

typedef struct {
    const char *membership; /* A file that lists the process's groups. */
    const char *mount;
} Cgroups;

#define OWN_CGROUPS ((Cgroups){"/proc/self/cgroup", "/sys/fs/cgroup"})

/* These give the tightest of the groups and their ancestors, or UINT64_MAX if none has a limit. */

/* A group's usage counts the page cache, which is given up on demand; this takes off only the rest.
 */
uint64_t cgroup_free_bytes(Cgroups groups);

/* The quota of processor time, in thousandths of a core. */
uint64_t cgroup_millicores(Cgroups groups);
