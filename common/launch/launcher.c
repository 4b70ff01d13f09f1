/*
 * A launcher's variables pass to every descendant of the processes that it starts. They are
 * therefore also found in an interactive Slurm shell, where a command runs once and has no peers.
 */
#include "common/launch/launcher.h"

#include "common/number.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

/* The step in which salloc runs its shell. */
constexpr uint32_t SLURM_INTERACTIVE_STEP = UINT32_C(0xfffffffa);

/* 0 if the variable is not a number. */
static uint32_t variable(const char *name)
{
    const char *text = getenv(name);
    uint64_t value;
    return text && number_parse_integer(text, &value) && value <= UINT32_MAX ? (uint32_t)value : 0;
}

/* Slurm gives a task a terminal only for srun --pty. */
static bool reads_terminal(uint32_t process)
{
    static const char terminals[] = "/dev/pts/";
    char path[sizeof "/proc/4294967295/fd/0"];
    char target[sizeof terminals] = "";
    snprintf(path, sizeof path, "/proc/%" PRIu32 "/fd/0", process);
    return readlink(path, target, sizeof target - 1) > 0 && strcmp(target, terminals) == 0;
}

Launcher launcher_detect(void)
{
    const Launcher none = {LAUNCHER_NONE, 0, 1};
    if (getenv("OMPI_COMM_WORLD_SIZE"))
        return (Launcher){LAUNCHER_PMIX, variable("OMPI_COMM_WORLD_RANK"),
                          variable("OMPI_COMM_WORLD_SIZE")};

    const uint32_t task = variable("SLURM_TASK_PID");
    const bool is_task = task == (uint32_t)getpid();
    const bool under_task = task && !is_task;
    if (variable("SLURM_STEP_ID") == SLURM_INTERACTIVE_STEP || (under_task && reads_terminal(task)))
        return none;
    if (getenv("PMIX_RANK"))
        return (Launcher){LAUNCHER_PMIX, variable("PMIX_RANK"), 0};

    /* Only a task after the first proves that there are others: a shell is always the first. */
    const bool several_tasks = variable("SLURM_STEP_NUM_TASKS") > 1;
    const bool later_task = several_tasks && variable("SLURM_PROCID") > 0;
    if (several_tasks && under_task)
        return later_task ? (Launcher){LAUNCHER_SCRIPT, 0, 1} : none;
    if (variable("PMI_SIZE") > 1 || later_task || (several_tasks && is_task))
        return (Launcher){LAUNCHER_FOREIGN, 0, 1};
    return none;
}
