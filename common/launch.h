/*
 * How the programs come to run on several ranks: by the -n option, or under the user's own
 * launcher. This is state of the whole process, so the libraries use none of it.
 */
#pragma once

#include "common/context.h"
#include "common/ranks.h"

/*
 * Comes first in a program. Remembers the command line, before option parsing reorders it, and
 * finds the launcher. A rank that -n started takes over the descriptors of the command.
 */
bool launch_start(int argc, char **argv, Error *error) MUST_CHECK;

/* Whether this is the first of the launcher's processes, or is alone. Needs no MPI. */
bool launch_is_first(void);

/* Fails under a launcher of several processes that cannot be joined; each would run alone. */
bool launch_check(Error *error) MUST_CHECK;

/* Collective. Joins the current context to the launcher's other ranks, if there are any. */
bool launch_join(Error *error) MUST_CHECK;

/* `*listener`, made safe for a launcher that relays standard output. It must outlive the result. */
Listener launch_listener(Listener *listener);

/*
 * Runs the same command on `ranks` ranks, and exits as they did. Returns true, having done nothing,
 * if `ranks` is 0 or 1 or this process is already one of those ranks.
 */
bool launch_ranks(Rank ranks, Error *error) MUST_CHECK;

/* Keeps a copy of `fd` open until the command has exited, which tells its other end when that is.
 */
void launch_hold_until_exit(int fd);

/* Takes the status that the ranks have agreed on, and returns the one for this process. */
int launch_finish(int status);
