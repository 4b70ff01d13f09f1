// Splits the world into even and odd ranks. At the same time each team partitions a graph of its
// own from arrays, and writes its PageRank to files. Usage: mpirun ... teams
#include <gengine_run.h>
#include <gpart.h>
#include <mpi.h>

#include <cstdio>
#include <string>
#include <vector>

namespace
{

void require(bool holds, const char *message)
{
    if (!holds) {
        std::fprintf(stderr, "failed: %s\n", message);
        MPI_Abort(MPI_COMM_WORLD, 1);
    }
}

void partition(MPI_Comm team, int vertices, const std::string &bundle)
{
    int rank = 0;
    int size = 0;
    MPI_Comm_rank(team, &rank);
    MPI_Comm_size(team, &size);
    std::vector<int32_t> sources;
    std::vector<int32_t> targets;
    for (int v = rank; v < vertices; v += size) {
        sources.insert(sources.end(), {v, v});
        targets.insert(targets.end(), {(v + 1) % vertices, v * v % vertices});
    }
    GpartContext *gpart = gpart_create();
    const char *const options[] = {"parts", "5", "method", "cdbh", nullptr};
    require(
        !gpart_set_communicator(gpart, MPI_Comm_c2f(team)) &&
            !gpart_set_array(gpart, "sources", GPART_INT32, sources.data(), sources.size(), 4) &&
            !gpart_set_array(gpart, "targets", GPART_INT32, targets.data(), targets.size(), 4) &&
            !gpart_partition(gpart, options, bundle.c_str()),
        gpart_error(gpart));
    if (rank == size - 1)
        targets[0] = -7;
    require(gpart_partition(gpart, options, (bundle + ".bad").c_str()) == GPART_FAILURE &&
                std::string(gpart_error(gpart)).find("-7") != std::string::npos,
            "one rank's bad id must fail them all");
    gpart_destroy(gpart);
}

void save_ranks(GengineContext *engine, const char *per_rank, const std::string &path)
{
    const char *const options[] = {"iterations", "10", "per-rank", per_rank, nullptr};
    GengineResult *result = nullptr;
    require(!gengine_run(engine, options, "pagerank", &result), gengine_error(engine));
    const auto *ids = static_cast<const int64_t *>(gengine_result_values(result, 0));
    const auto *ranks = static_cast<const double *>(gengine_result_values(result, 1));
    std::FILE *file = std::fopen(path.c_str(), "w");
    require(file != nullptr, path.c_str());
    for (size_t row = 0; row < gengine_result_rows(result); row++)
        std::fprintf(file, "%lld\t%.17g\n", static_cast<long long>(ids[row]), ranks[row]);
    std::fclose(file);
    gengine_result_free(result);
}

} // namespace

int main(int argc, char **argv)
{
    int level = 0;
    int rank = 0;
    MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &level);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm team = MPI_COMM_NULL;
    MPI_Comm_split(MPI_COMM_WORLD, rank % 2, rank, &team);
    const std::string bundle = "team" + std::to_string(rank % 2) + ".bundle";
    partition(team, 100 + 50 * (rank % 2), bundle);

    GengineContext *engine = gengine_create();
    require(gengine_set_communicator(engine, MPI_Comm_c2f(MPI_COMM_NULL)) == GENGINE_USAGE,
            "the null communicator must be refused");
    require(!gengine_set_communicator(engine, MPI_Comm_c2f(team)) &&
                !gengine_open(engine, nullptr, bundle.c_str()),
            gengine_error(engine));
    save_ranks(engine, "false", "gathered" + std::to_string(rank));
    save_ranks(engine, "true", "own" + std::to_string(rank));
    gengine_destroy(engine);
    MPI_Comm_free(&team);
    MPI_Finalize();
    return 0;
}
