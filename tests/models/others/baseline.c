/* Each of the other models as plain loops, in the manner of ../baseline.c. */
#include "numbers.h"

#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))
#define ADD(to, value) to = plus(to, value)

double folding(int n, void **in) {
    double (*pair)[n] = in[0], fold[n + 1][n + 1], stem[n + 1][n + 1];
    FOR(i, 0, n + 1) fold[i][i] = 0;
    FOR(width, 1, n + 1) FOR(i, 0, n + 1 - width) {
        int k = i + width;
        if (width > 4) stem[k][i] = fold[i + 1][k - 1] + pair[i][k - 1];
        double best = fold[i][k - 1];
        FOR(j, i, k - 4) best = plus(best, fold[i][j] + stem[k][j]);
        fold[i][k] = best;
    }
    return fold[0][n];
}

double edits(int n, void **in) {
    double (*swap)[n] = in[0], *drop = in[1], *add = in[2], at[n + 1][n + 1];
    at[0][0] = 0;
    FOR(j, 0, n) at[0][j + 1] = at[0][j] + add[j];
    FOR(i, 0, n) {
        at[i + 1][0] = at[i][0] + drop[i];
        FOR(j, 0, n)
        at[i + 1][j + 1] = plus(plus(at[i][j] + swap[i][j], at[i][j + 1] + drop[i]), at[i + 1][j] + add[j]);
    }
    return at[n][n];
}

double triangles(int n, void **in) {
    double (*triangle)[n + 1][n + 1] = in[0], chord[n + 1][n + 1];
    FOR(width, 1, n + 1) FOR(i, 0, n + 1 - width) {
        int k = i + width;
        double best = width == 1 ? 0 : NONE;
        FOR(j, i + 1, k) best = plus(best, chord[i][j] + chord[j][k] + triangle[i][j][k]);
        chord[i][k] = best;
    }
    return chord[0][n];
}

double segments(int n, void **in) {
    double (*segment)[n + 1] = in[0], cut[n + 1];
    FOR(k, 0, n + 1) cut[k] = k ? NONE : 0;
    FOR(i, 0, n) FOR(k, i + 1, n + 1) cut[k] = plus(cut[k], cut[i] + segment[i][k]);
    return cut[n];
}

double trigrams(int n, void **in, int states) {
    double (*emit)[states] = in[0], (*move)[states][states] = in[1], total = NONE;
    double last[states][states], next[states][states];
    FOR(p, 0, states) FOR(q, 0, states) last[p][q] = p || q ? NONE : 0;
    FOR(i, 0, n) {
        FOR(q, 0, states) FOR(r, 0, states) next[q][r] = NONE;
        FOR(p, 0, states) FOR(q, 0, states) FOR(r, 0, states)
        next[q][r] = plus(next[q][r], last[p][q] + move[p][q][r]);
        FOR(q, 0, states) FOR(r, 0, states) last[q][r] = next[q][r] + emit[i][r];
    }
    FOR(p, 0, states) FOR(q, 0, states) total = plus(total, last[p][q]);
    return total;
}

/* With no empty links both sides of an item have one width. */
double inversion(int n, void **in) {
    double (*link)[n] = in[0], (*turn)[n + 1] = in[1], both[n + 1][n][n];
    FOR(i, 0, n) FOR(u, 0, n) both[1][i][u] = link[i][u];
    FOR(width, 2, n + 1) FOR(i, 0, n + 1 - width) FOR(u, 0, n + 1 - width) {
        double straight = NONE, inverted = NONE;
        FOR(first, 1, width) {
            int rest = width - first;
            straight = plus(straight, both[first][i][u] + both[rest][i + first][u + first]);
            inverted = plus(inverted, both[first][i][u + rest] + both[rest][i + first][u]);
        }
        both[width][i][u] = plus(straight, inverted + turn[i][i + width]);
    }
    return both[n][0][0];
}

double hmm(int n, void **in, int states) {
    double *initial = in[0], (*move)[states] = in[1], (*emit)[states] = in[2];
    double last[states], next[states], total = NONE;
    FOR(q, 0, states) last[q] = initial[q] + emit[0][q];
    FOR(i, 1, n) {
        FOR(q, 0, states) next[q] = NONE;
        FOR(p, 0, states) FOR(q, 0, states) next[q] = plus(next[q], last[p] + move[p][q]);
        FOR(q, 0, states) last[q] = next[q] + emit[i][q];
    }
    FOR(q, 0, states) total = plus(total, last[q]);
    return total;
}

/* Any token may be the last. */
double alignment(int n, void **in, int tokens) {
    double (*match)[tokens] = in[0], path[n + 1][tokens], total = NONE;
    FOR(j, 0, tokens) path[1][j] = j ? NONE : match[0][0];
    FOR(i, 1, n) FOR(j, 0, tokens) path[i + 1][j] = plus(path[i][j], j ? path[i][j - 1] : NONE) + match[i][j];
    FOR(j, 0, tokens) total = plus(total, path[n][j]);
    return total;
}

double gotoh(int n, void **in) {
    double (*match)[n] = in[0], *gap = in[1], m[2][n + 1], x[2][n + 1], y[2][n + 1];
    FOR(i, 0, n + 1) FOR(j, 0, n + 1) {
        int a = i & 1, b = !a;
        m[a][j] = i && j ? plus(plus(m[b][j - 1], x[b][j - 1]), y[b][j - 1]) + match[i - 1][j - 1] : i || j ? NONE : 0;
        x[a][j] = i ? plus(m[b][j] + gap[0], x[b][j] + gap[1]) : NONE;
        y[a][j] = j ? plus(m[a][j - 1] + gap[0], y[a][j - 1] + gap[1]) : NONE;
    }
    return plus(plus(m[n & 1][n], x[n & 1][n]), y[n & 1][n]);
}

double local(int n, void **in, int m) {
    double (*match)[m] = in[0], *drop = in[1], *add = in[2], at[n + 1][m + 1], total = NONE;
    FOR(j, 0, m + 1) at[0][j] = NONE;
    FOR(i, 0, n) {
        at[i + 1][0] = NONE;
        FOR(j, 0, m) {
            double v = plus(plus(plus(0, at[i][j]) + match[i][j], at[i][j + 1] + drop[i]), at[i + 1][j] + add[j]);
            ADD(total, at[i + 1][j + 1] = v);
        }
    }
    return total;
}

double banded(int n, void **in) {
    double (*cost)[n] = in[0], at[2][n + 2];
    FOR(j, 0, n + 2) at[0][j] = at[1][j] = NONE;
    at[1][0] = 0;
    FOR(i, 0, n) {
        double *now = at[i & 1], *was = at[!(i & 1)];
        int from = MAX(0, i - 10), to = MIN(n, i + 11);
        now[from] = NONE;
        FOR(j, from, to) now[j + 1] = plus(plus(was[j], was[j + 1]), now[j]) + cost[i][j];
    }
    return at[(n - 1) & 1][n];
}

double transducer(int n, void **in, int m) {
    double (*joint)[m][2] = in[0], *last = in[1], at[m], total = NONE;
    FOR(u, 0, m) at[u] = u ? NONE : 0;
    FOR(t, 0, n) {
        FOR(u, 1, m) ADD(at[u], at[u - 1] + joint[t][u - 1][1]);
        FOR(u, 0, m) at[u] += joint[t][u][0];
    }
    FOR(u, 0, m) if (last[u] > NONE) ADD(total, at[u]);
    return total;
}

/* c[g][h][e] is complete, and t[g][h][m] is not. A grandparent lies outside the span, but for the root's. */
double grandparent(int n, void **in) {
    int s = n + 1;
    double (*grand)[s][s] = in[0], c[s][s][s], t[s][s][s];
    FOR(g, 0, s) FOR(h, 0, s) c[g][h][h] = 0;
    FOR(w, 1, s) FOR(i, 0, s - w) FOR(g, 0, i ? s : 1) {
        int k = i + w;
        if (i && g >= i && g <= k) continue;
        double a = NONE, b = NONE;
        FOR(r, i, k) ADD(a, c[g][i][r] + c[i][k][r + 1]);
        t[g][i][k] = a + grand[g][i][k];
        FOR(m, i + 1, k + 1) ADD(b, t[g][i][m] + c[i][m][k]);
        c[g][i][k] = b;
        if (!i) continue;
        a = b = NONE;
        FOR(r, i, k) ADD(a, c[k][i][r] + c[g][k][r + 1]);
        t[g][k][i] = a + grand[g][k][i];
        FOR(m, i, k) ADD(b, t[g][k][m] + c[k][m][i]);
        c[g][k][i] = b;
    }
    return c[0][0][n];
}

double zuker(int n, void **in) {
    double (*pair)[n] = in[0], *hairpin = in[1], (*interior)[9] = in[2];
    double closed[n][n], branch[n + 1][n + 1], multi[n + 1][n + 1], outer[n + 1];
    FOR(i, 0, n + 1) FOR(k, 0, n + 1) branch[i][k] = multi[i][k] = NONE;
    FOR(w, 4, n) FOR(i, 0, n - w) {
        int j = i + w, k = j + 1;
        double best = hairpin[MIN(w - 1, 30)];
        FOR(l, 0, 9) FOR(r, 0, MIN(9 - l, w - l - 5)) ADD(best, closed[i + l + 1][j - r - 1] + interior[l][r]);
        FOR(p, i + 6, j - 4) ADD(best, multi[i + 1][p] + branch[p][j]);
        closed[i][j] = best + pair[i][j];
        branch[i][k] = plus(closed[i][j], branch[i][j]);
        best = NONE;
        FOR(p, i, k - 4) ADD(best, plus(0, multi[i][p]) + branch[p][k]);
        multi[i][k] = best;
    }
    outer[0] = 0;
    FOR(j, 0, n) {
        double best = outer[j];
        FOR(i, 0, j - 3) ADD(best, outer[i] + closed[i][j]);
        outer[j + 1] = best;
    }
    return outer[n];
}

double edges(int n, void **in, int s) {
    double (*edge)[s][s] = in[0], last[s], next[s], total = NONE;
    FOR(q, 0, s) last[q] = q ? NONE : 0;
    FOR(i, 0, n) {
        FOR(q, 0, s) next[q] = NONE;
        FOR(p, 0, s) FOR(q, 0, s) ADD(next[q], last[p] + edge[i][p][q]);
        FOR(q, 0, s) last[q] = next[q];
    }
    FOR(q, 0, s) ADD(total, last[q]);
    return total;
}

double labelled(int n, void **in, int s) {
    double (*score)[n + 1][s] = in[0], (*rewrite)[s][s] = in[1], span[n][n + 1][s], two[s][s];
    FOR(i, 0, n) FOR(a, 0, s) span[i][i + 1][a] = score[i][i + 1][a];
    FOR(w, 2, n + 1) FOR(i, 0, n + 1 - w) {
        int k = i + w;
        FOR(b, 0, s) FOR(c, 0, s) two[b][c] = NONE;
        FOR(j, i + 1, k) FOR(b, 0, s) FOR(c, 0, s) ADD(two[b][c], span[i][j][b] + span[j][k][c]);
        FOR(a, 0, s) {
            double best = NONE;
            FOR(b, 0, s) FOR(c, 0, s) ADD(best, two[b][c] + rewrite[a][b][c]);
            span[i][k][a] = best + score[i][k][a];
        }
    }
    return span[0][n][0];
}
