/* Solves a generator with sequential MUMPS and prints one JSON object.
 *
 * Arguments: GENERATOR.mtx REWARD.csv ANCHOR ORDERING. ANCHOR is a likely state, counted
 * from 1, whose weight is fixed at 1. ORDERING is MUMPS's ICNTL(7). */
#include <dmumps_c.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

static void require(int holds, const char *fault) {
  if (!holds) {
    fprintf(stderr, "mumps: %s\n", fault);
    exit(1);
  }
}

static double now(void) {
  struct timespec t;
  clock_gettime(CLOCK_MONOTONIC, &t);
  return t.tv_sec + 1e-9 * t.tv_nsec;
}

int main(int argc, char **argv) {
  require(argc == 5, "expected four arguments");
  FILE *matrix = fopen(argv[1], "r"), *rewards = fopen(argv[2], "r");
  int anchor = atoi(argv[3]), n, entries;
  require(matrix && rewards && fscanf(matrix, "%*[^\n] %d %*d %d", &n, &entries) == 2, "cannot read the files");

  DMUMPS_STRUC_C m = {.job = -1, .par = 1, .sym = 0, .comm_fortran = -987654};
  dmumps_c(&m);
  m.n = n, m.nnz = 0, m.rhs = calloc(n, sizeof *m.rhs);
  m.irn = calloc(entries, sizeof *m.irn), m.jcn = calloc(entries, sizeof *m.jcn), m.a = calloc(entries, sizeof *m.a);
  require(m.rhs && m.irn && m.jcn && m.a, "out of memory");
  for (int k = 0, from, to; k < entries; k++) {
    double rate;
    require(fscanf(matrix, "%d %d %lf", &from, &to, &rate) == 3, "the matrix is cut short");
    if (to != anchor || from == anchor) /* the anchor's balance gives way to its weight */
      m.irn[m.nnz] = to, m.jcn[m.nnz] = from, m.a[m.nnz++] = to == anchor ? 1 : rate;
  }
  m.rhs[anchor - 1] = 1;

  m.icntl[0] = m.icntl[1] = m.icntl[2] = -1; /* no messages */
  m.icntl[5] = m.icntl[7] = 0, m.cntl[0] = 0; /* no matching, scaling or pivoting: the diagonal dominates */
  m.icntl[6] = atoi(argv[4]);
  double start = now();
  m.job = 6; /* analyse, factorise and solve */
  dmumps_c(&m);
  double seconds = now() - start, total = 0, mass = 0, reward;
  require(m.infog[0] >= 0, "the factorisation failed");

  for (int i = 0; i < n; i++) {
    require(fscanf(rewards, "%lf", &reward) == 1, "the rewards are cut short");
    total += reward * m.rhs[i], mass += m.rhs[i];
  }
  printf("{\"value\": %.17g, \"seconds\": %g}\n", total / mass, seconds);
}
