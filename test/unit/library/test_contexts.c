/* The libraries keep nothing outside their contexts. These tests also run under ThreadSanitizer. */
#include "common/cleanup.h"
#include "common/context.h"
#include "common/hash.h"
#include "common/memory.h"
#include "common/parallel.h"
#include "common/system.h"
#include "engine/library/gengine_run.h"
#include "partition/include/gpart.h"
#include "test/unit/unit.h"

#include <dirent.h>
#include <malloc.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#define OPTIONS(...) ((const char *const[]){__VA_ARGS__, NULL})

enum { VERTICES = 2000, EDGES = 20000 };

/* A graph of its own, and a digest of all that the libraries say about it; 0 after a failure. */
typedef struct {
    uint64_t seed;
    const char *method;
    const char *threads;
    char bundle[512];
    uint64_t digest;
} Client;

static uint64_t add_to_digest(uint64_t digest, const void *data, size_t bytes)
{
    for (size_t i = 0; i < bytes; i++)
        digest = hash_mix(digest + ((const uint8_t *)data)[i]);
    return digest;
}

static Client client_of(uint64_t seed, const char *method, const char *threads)
{
    Client client = {seed, method, threads, "", 0};
    const char *folder = getenv("TMPDIR");
    snprintf(client.bundle, sizeof client.bundle, "%s/gpart-contexts-%d-%d",
             folder ? folder : P_tmpdir, (int)getpid(), (int)seed);
    return client;
}

static bool set_edges(GpartContext *gpart, const uint32_t *ends, size_t count)
{
    return !gpart_set_array(gpart, "sources", GPART_UINT32, ends, count, 2 * sizeof *ends) &&
           !gpart_set_array(gpart, "targets", GPART_UINT32, ends + 1, count, 2 * sizeof *ends);
}

static bool partition(Client *client, size_t edges)
{
    uint32_t *ends = NEW(uint32_t, 2 * edges);
    Random random = {client->seed};
    for (size_t i = 0; i < 2 * edges; i++)
        ends[i] = (uint32_t)random_below(&random, VERTICES);
    const char *const *options = OPTIONS("parts", "6", "method", client->method, "threads",
                                         client->threads, "force", "true");
    GpartContext *gpart = gpart_create();
    int32_t *parts = NULL;
    size_t count = 0;
    const bool ok = set_edges(gpart, ends, edges) &&
                    !gpart_edge_parts(gpart, options, &parts, &count) &&
                    !gpart_partition(gpart, options, client->bundle);
    client->digest = add_to_digest(1, parts, count * sizeof *parts);
    gpart_free(parts);
    gpart_destroy(gpart);
    memory_free(ends);
    return ok;
}

static uint64_t digest_of_run(GengineContext *engine, const char *algorithm)
{
    GengineResult *result;
    if (gengine_run(engine, NULL, algorithm, &result))
        return 0;
    const uint64_t digest = add_to_digest(1, gengine_result_values(result, 1),
                                          gengine_result_rows(result) * sizeof(uint64_t));
    gengine_result_free(result);
    return digest;
}

static uint64_t open_and_run(const Client *client, const char *algorithm)
{
    GengineContext *engine = gengine_create();
    const bool opened = !gengine_open(engine, OPTIONS("threads", client->threads), client->bundle);
    const uint64_t digest = opened ? digest_of_run(engine, algorithm) : 0;
    gengine_destroy(engine);
    return digest;
}

static void *use_both_libraries(void *argument)
{
    Client *client = argument;
    const uint64_t ranks = partition(client, EDGES) ? open_and_run(client, "pagerank") : 0;
    client->digest = ranks ? client->digest ^ ranks : 0;
    cleanup_remove(client->bundle);
    return NULL;
}

START_TEST(threads_with_separate_contexts_get_what_each_gets_alone)
{
    Client clients[] = {client_of(1, "bne", "2"), client_of(2, "ebg", "3"),
                        client_of(3, "metis", "1")};
    uint64_t alone[COUNT_OF(clients)];
    pthread_t threads[COUNT_OF(clients)];
    for (size_t i = 0; i < COUNT_OF(clients); i++) {
        use_both_libraries(&clients[i]);
        alone[i] = clients[i].digest;
        ck_assert_uint_ne(alone[i], 0);
    }
    for (size_t i = 0; i < COUNT_OF(clients); i++)
        ck_assert_int_eq(pthread_create(&threads[i], NULL, use_both_libraries, &clients[i]), 0);
    for (size_t i = 0; i < COUNT_OF(clients); i++)
        pthread_join(threads[i], NULL);
    for (size_t i = 0; i < COUNT_OF(clients); i++)
        ck_assert_uint_eq(clients[i].digest, alone[i]);
}
END_TEST

static size_t entries_in(const char *path)
{
    size_t count = 0;
    DIR *folder = opendir(path);
    ck_assert_ptr_nonnull(folder);
    while (readdir(folder))
        count++;
    closedir(folder);
    return count;
}

START_TEST(a_thousand_rounds_leave_memory_and_files_as_they_were)
{
    /* The sanitizers are slower, and find a single round's leak themselves. malloc's caches take
     * a few hundred rounds to fill. */
    enum { ROUNDS = MEMORY_GUARDED ? 20 : 1000, WARM_UP = ROUNDS / 2 };
    Client client = client_of(4, "dbh", "2");
    ck_assert(partition(&client, 300));
    const uint64_t wanted = open_and_run(&client, "wcc");
    ck_assert_uint_ne(wanted, 0);
    uint64_t resident = 0;
    size_t allocated = 0;
    const size_t files = entries_in("/proc/self/fd");
    for (int round = -WARM_UP; round < ROUNDS; round++) {
        if (round == 0) {
            resident = system_resident_bytes();
            allocated = mallinfo2().uordblks;
        }
        ck_assert_uint_eq(open_and_run(&client, "wcc"), wanted);
    }
    cleanup_remove(client.bundle);
    ck_assert_uint_eq(entries_in("/proc/self/fd"), files);
    if (!MEMORY_GUARDED)
        ck_assert_uint_lt(mallinfo2().uordblks, allocated + (size_t)16 * ROUNDS);
    /* Under an emulator, the resident size is also the emulator's. */
    if (!MEMORY_GUARDED && !getenv("EMULATED"))
        ck_assert_uint_lt(system_resident_bytes(), resident + (size_t)2 * HUGE_PAGE);
}
END_TEST

static void note_context(void *seen, int level, const char *text)
{
    (void)level;
    (void)text;
    ((Context *)seen)->threads = parallel_threads();
    ((Context *)seen)->small_pages = context_current()->small_pages;
}

START_TEST(a_tight_budget_lasts_for_one_call_and_leaves_out_the_callers_memory)
{
    enum { HELD = 96 << 20 };
    static const uint32_t ends[] = {0, 1, 1, 2};
    char *held = memset(NEW(char, HELD), 1, HELD);
    const Client client = client_of(5, "", "");
    const Context *own = context_current();
    Context seen;
    GpartContext *gpart = gpart_create();
    gpart_set_log(gpart, note_context, &seen);
    ck_assert(set_edges(gpart, ends, 2));
    ck_assert_msg(!gpart_partition(gpart, OPTIONS("threads", "4", "memory", "64M"), client.bundle),
                  "%s", gpart_error(gpart));
    ck_assert(seen.threads == 2 && seen.small_pages);
    ck_assert(!gpart_partition(gpart, OPTIONS("threads", "3", "force", "true"), client.bundle));
    ck_assert(seen.threads == 3 && !seen.small_pages);
    cleanup_remove(client.bundle);
    const char *const *whole = OPTIONS("memory", "64M", "whole-process", "true");
    ck_assert(MEMORY_GUARDED || gpart_partition(gpart, whole, client.bundle) == GPART_FAILURE);
    ck_assert(context_current() == own && !own->small_pages);
    gpart_destroy(gpart);
    memory_free(held);
}
END_TEST

static void *allocate_until_told(void *stop)
{
    while (!*(atomic_bool *)stop)
        memory_free(NEW(char, 20000));
    return NULL;
}

START_TEST(a_context_works_after_a_fork_in_the_middle_of_anothers_work)
{
    /* A sanitizer's own allocator is not safe across such a fork. */
    enum { FORKS = MEMORY_GUARDED ? 0 : 30, PATIENCE_SECONDS = 60 };
    Client client = client_of(6, "dbh", "2");
    ck_assert(partition(&client, EDGES));
    GengineContext *engine = gengine_create();
    ck_assert(!gengine_open(engine, OPTIONS("threads", "2"), client.bundle));
    const uint64_t wanted = digest_of_run(engine, "wcc");
    ck_assert_uint_ne(wanted, 0);
    atomic_bool stop = false;
    pthread_t other;
    ck_assert_int_eq(pthread_create(&other, NULL, allocate_until_told, &stop), 0);
    int status = 0;
    for (int i = 0; i < FORKS && status == 0; i++) {
        const pid_t child = fork();
        if (child == 0) {
            signal(SIGALRM, SIG_DFL);
            alarm(PATIENCE_SECONDS);
            const bool same = digest_of_run(engine, "wcc") == wanted;
            gengine_destroy(engine);
            _exit(!same);
        }
        waitpid(child, &status, 0);
    }
    stop = true;
    pthread_join(other, NULL);
    gengine_destroy(engine);
    cleanup_remove(client.bundle);
    ck_assert_int_eq(status, 0);
}
END_TEST

SUITE(contexts, threads_with_separate_contexts_get_what_each_gets_alone,
      a_thousand_rounds_leave_memory_and_files_as_they_were,
      a_tight_budget_lasts_for_one_call_and_leaves_out_the_callers_memory,
      a_context_works_after_a_fork_in_the_middle_of_anothers_work)
