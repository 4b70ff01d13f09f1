/* Opens a bundle for one run, and asks for two. */
#include <gengine_run.h>
#include <stdio.h>

int main(int argc, char **argv)
{
    const char *const options[] = {"one-run", "true", NULL};
    GengineContext *engine = gengine_create();
    if (argc != 2 || gengine_open(engine, options, argv[1]))
        return 1;
    for (int run = 0; run < 2; run++) {
        GengineResult *result;
        puts(gengine_run(engine, NULL, "pagerank", &result) ? gengine_error(engine) : "ran");
        gengine_result_free(result);
    }
    gengine_destroy(engine);
    return 0;
}
