#include "common/launch/link.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <sys/random.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

typedef union {
    struct cmsghdr header;
    char room[CMSG_SPACE(sizeof(int))];
} Ancillary;

static int open_link(const char *name, bool listening)
{
    /* A leading NUL puts the name in the abstract namespace. */
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    snprintf(address.sun_path + 1, sizeof address.sun_path - 1, "%s", name);
    const struct sockaddr *generic = (const struct sockaddr *)&address;
    const int fd = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0);
    if (fd < 0 || (listening ? bind(fd, generic, sizeof address) == 0 && listen(fd, SOMAXCONN) == 0
                             : connect(fd, generic, sizeof address) == 0 && link_peer(fd)))
        return fd;
    const int cause = errno;
    close(fd);
    errno = cause;
    return -1;
}

int link_listen(char name[LINK_NAME_ROOM])
{
    uint64_t random;
    if (getrandom(&random, sizeof random, 0) != sizeof random)
        return -1;
    snprintf(name, LINK_NAME_ROOM, "gpart-%016" PRIx64, random);
    return open_link(name, true);
}

int link_connect(const char *name)
{
    return open_link(name, false);
}

pid_t link_peer(int link)
{
    struct ucred peer;
    socklen_t size = sizeof peer;
    const bool known = getsockopt(link, SOL_SOCKET, SO_PEERCRED, &peer, &size) == 0;
    return known && peer.uid == geteuid() ? peer.pid : 0;
}

bool link_send(int link, LinkMessage message)
{
    Ancillary ancillary = {.room = {0}};
    struct iovec data = {&message, sizeof message};
    struct msghdr packet = {.msg_iov = &data, .msg_iovlen = 1};
    if (message.fd >= 0) {
        ancillary.header.cmsg_len = CMSG_LEN(sizeof message.fd);
        ancillary.header.cmsg_level = SOL_SOCKET;
        ancillary.header.cmsg_type = SCM_RIGHTS;
        memcpy(ancillary.room + CMSG_LEN(0), &message.fd, sizeof message.fd);
        packet.msg_control = &ancillary;
        packet.msg_controllen = sizeof ancillary;
    }
    return TEMP_FAILURE_RETRY(sendmsg(link, &packet, MSG_NOSIGNAL)) == sizeof message;
}

bool link_receive(int link, LinkMessage *message)
{
    Ancillary ancillary = {.room = {0}};
    struct iovec data = {message, sizeof *message};
    struct msghdr packet = {.msg_iov = &data,
                            .msg_iovlen = 1,
                            .msg_control = &ancillary,
                            .msg_controllen = sizeof ancillary};
    if (TEMP_FAILURE_RETRY(recvmsg(link, &packet, MSG_CMSG_CLOEXEC)) != sizeof *message)
        return false;
    message->fd = -1;
    if (CMSG_FIRSTHDR(&packet) && ancillary.header.cmsg_type == SCM_RIGHTS)
        memcpy(&message->fd, ancillary.room + CMSG_LEN(0), sizeof message->fd);
    return true;
}
