/* A largest independent set in tuned sequential C: its own parser and printer, one record a node,
 * huge pages and prefetching.
 *
 * Usage: tuned TREE OUT, where TREE has rows `child parent`, and ids are 1 to n. Unlike treempc, it
 * trusts its input.
 */
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>

typedef struct { int parent, waiting, with, without; } Node;

static void *zeros(size_t bytes) {
    void *memory = mmap(0, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    madvise(memory, bytes, MADV_HUGEPAGE);
    return memory;
}

int main(int argc, char **argv) {
    struct stat about;
    int in = argc == 3 ? open(argv[1], O_RDONLY) : -1, ids = 0, ready = 0;
    if (fstat(in, &about)) return 2;
    char *at = mmap(0, about.st_size, PROT_READ, MAP_PRIVATE | MAP_POPULATE, in, 0);
    char *end = at + about.st_size;
    int *pair = zeros(2 * about.st_size + 1024);
    for (int *next = pair; at < end; at++, ids = ++next - pair)
        while (*at >= '0') *next = *next * 10 + *at++ - '0';

    /* Node 0 stands above the root. Arrays that are read ahead have room to spare. */
    int n = ids / 2 + 1, *order = zeros((n + 64L) * sizeof *order);
    Node *node = zeros((n + 1L) * sizeof *node);
    for (int i = 0; i < ids; i += 2) {
        __builtin_prefetch(node + pair[i + 32]), __builtin_prefetch(node + pair[i + 33]);
        node[pair[i]].parent = pair[i + 1], node[pair[i + 1]].waiting++;
    }

    for (int v = 1; v <= n; v++)
        if (!node[v].waiting) order[ready++] = v;
    for (int i = 0; i < ready; i++) {
        __builtin_prefetch(node + order[i + 32]);
        __builtin_prefetch(node + node[order[i + 16]].parent);
        Node *v = node + order[i], *above = node + v->parent;
        v->with++;
        above->with += v->without, above->without += v->with > v->without ? v->with : v->without;
        if (v->parent && !--above->waiting) order[ready++] = v->parent;
    }

    char *selected = zeros(n + 1);
    for (int i = ready; i--;) {
        if (i > 16) __builtin_prefetch(node + order[i - 16]);
        Node *v = node + order[i];
        selected[order[i]] = !selected[v->parent] && v->with > v->without;
    }

    char *text = zeros(14L * (n + 1)), *out = stpcpy(text, "node\tselected\n");
    for (int v = 1; v <= n; v++) {
        char digits[12], *first = digits + 12;
        for (int rest = v; rest; rest /= 10) *--first = '0' + rest % 10;
        memcpy(out, first, digits + 12 - first), out += digits + 12 - first;
        *out++ = '\t', *out++ = '0' + selected[v], *out++ = '\n';
    }
    FILE *file = fopen(argv[2], "w");
    return !file || fwrite(text, 1, out - text, file) != (size_t)(out - text) || fclose(file);
}
