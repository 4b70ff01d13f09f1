#include "common/cgroup.h"
#include "test/unit/unit.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

/* Paths and contents; NULL for a folder. */
static const char *const tree[][2] = {
    {"outer", NULL},
    {"outer/memory.max", "5000\n"},
    {"outer/memory.stat", "anon_thp 7\nanon 1000\nfile 3000\n"},
    {"outer/cpu.max", "125000 50000\n"},
    {"outer/inner", NULL},
    {"outer/inner/memory.max", "max\n"},
    {"outer/inner/cpu.max", "max 100000\n"},
    {"memory", NULL},
    {"memory/memory.limit_in_bytes", "900\n"},
    {"memory/memory.stat", "rss 1\ntotal_rss 200\n"},
    {"cpu", NULL},
    {"cpu/cpu.cfs_quota_us", "-1\n"},
    {"cpu/cpu.cfs_period_us", "100000\n"},
    {"cpu/job", NULL},
    {"cpu/job/cpu.cfs_quota_us", "50000\n"},
    {"cpu/job/cpu.cfs_period_us", "100000\n"},
    {"unified", "0::/outer/inner\n"},
    {"contained", "5:cpuacct,cpu:/job/step\n4:memory:/not/mounted/here\n0::/\n"},
    {"free", "3:cpuset:/job\n2:name=systemd:/job/a:cpu:\n1:cpu:/\n0::/\n"},
};

START_TEST(the_tightest_group_sets_each_limit)
{
    char folder[] = P_tmpdir "/gpart-cgroup-XXXXXX";
    ck_assert(mkdtemp(folder) && chdir(folder) == 0);
    for (size_t i = 0; i < COUNT_OF(tree); i++) {
        FILE *file = tree[i][1] ? fopen(tree[i][0], "w") : NULL;
        ck_assert(file ? fputs(tree[i][1], file) >= 0 && fclose(file) == 0
                       : mkdir(tree[i][0], 0700) == 0);
    }
    ck_assert_uint_eq(cgroup_free_bytes((Cgroups){"unified", folder}), 4000);
    ck_assert_uint_eq(cgroup_free_bytes((Cgroups){"contained", folder}), 700);
    ck_assert_uint_eq(cgroup_free_bytes((Cgroups){"free", folder}), UINT64_MAX);
    ck_assert_uint_eq(cgroup_millicores((Cgroups){"unified", folder}), 2500);
    ck_assert_uint_eq(cgroup_millicores((Cgroups){"contained", folder}), 500);
    ck_assert_uint_eq(cgroup_millicores((Cgroups){"free", folder}), UINT64_MAX);
    ck_assert_uint_eq(cgroup_millicores((Cgroups){"absent", folder}), UINT64_MAX);
    for (size_t i = COUNT_OF(tree); i-- > 0;)
        remove(tree[i][0]);
    remove(folder);
}
END_TEST

SUITE(cgroup, the_tightest_group_sets_each_limit)
