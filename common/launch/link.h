/* The Unix socket between the process that -n leaves waiting and each rank on its host. */
#pragma once

#include "common/types.h"

#include <sys/types.h>

/* Holds the socket's name for the ranks. */
#define LINK_VARIABLE "GPART_SUPERVISOR"

enum { LINK_NAME_ROOM = 48 };

typedef enum {
    LINK_HELLO,      /* From a rank, with its number. It is sent descriptors, then LINK_READY. */
    LINK_DESCRIPTOR, /* One of the command's, with its number there. */
    LINK_READY,
    LINK_HOLD,   /* From a rank: a descriptor to keep open. */
    LINK_STATUS, /* From a rank: the command's exit status. */
} LinkKind;

typedef struct {
    LinkKind kind;
    int value;
    int fd; /* Travels with the message, unless it is -1. */
} LinkMessage;

/* These return a socket, or -1. The name is random, and belongs to no file. */
int link_listen(char name[LINK_NAME_ROOM]) MUST_CHECK;
int link_connect(const char *name) MUST_CHECK;

/* The process at the other end; 0 if it is another user's. */
pid_t link_peer(int link);

bool link_send(int link, LinkMessage message);

/* False once the other end has gone. */
bool link_receive(int link, LinkMessage *message) MUST_CHECK;
