// A heuristic as an outside program: it adds the agent that most lowers the shortfall, until none
// does. Build it with `cc -O2 -o greedy greedy.c`, and name it as `./greedy {input.txt}`.
#include <stdio.h>
#include <stdlib.h>

int main(int argc, char **argv) {
    FILE *file = argc > 1 ? fopen(argv[1], "r") : NULL;
    int m, n;
    if (!file || fscanf(file, "%d %d", &m, &n) != 2) return 2;
    int (*row)[n + 1] = calloc(m + 1, sizeof *row), *in = calloc(n + 1, sizeof *in);
    for (int k = 0; k < m; k++)  /* row[k][n] is what row k still needs */
        for (int j = 0; j <= n; j++)
            if (fscanf(file, "%d", &row[k][j]) != 1) return 2;
    for (;;) {
        int shortfall = 0, best = -1;
        for (int k = 0; k < m; k++) shortfall += row[k][n] > 0 ? row[k][n] : 0;
        if (!shortfall) break;
        for (int j = 0; j < n; j++) {
            int left = 0;
            for (int k = 0; k < m; k++) left += row[k][n] > row[k][j] ? row[k][n] - row[k][j] : 0;
            if (!in[j] && left < shortfall) shortfall = left, best = j;
        }
        if (best < 0) return puts("s UNKNOWN"), 0;
        in[best] = 1;
        for (int k = 0; k < m; k++) row[k][n] -= row[k][best];
    }
    printf("s SATISFIABLE\nv");
    for (int j = 0; j < n; j++) printf(" %d", in[j] ? j + 1 : -(j + 1));
    return puts(" 0"), 10;
}
