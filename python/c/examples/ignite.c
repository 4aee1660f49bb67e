/* Ignites hydrogen and air at constant volume, on the table of one variable.
 *
 * It integrates dC/dt = S itself, as an implicit flow solver would, with the source S and its derivative by C. */

#include <evm_les.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

static void check(int status) {
    if (status != EVM_OK) {
        fprintf(stderr, "error: %s\n", evm_status_message(status));
        exit(1);
    }
}

int main(int argc, char **argv) {
    if (argc != 2) {
        fprintf(stderr, "usage: ignite TABLE.h5\n");
        return 2;
    }
    char message[512];
    evm_table *table = evm_table_open(argv[1], message, sizeof message);
    if (!table) {
        fprintf(stderr, "%s\n", message);
        return 2;
    }

    double z = 0.0284, energy, density, progress = 0, temperature, equilibrium, source, derivatives[4];
    check(evm_unburnt_state(table, z, 1400, 4e4, &energy, &density));
    evm_results results = {
        .temperature = &temperature, .equilibrium_progress = &equilibrium, .sources = &source, .derivatives = derivatives};

    const double step = 1e-8;
    double delay = NAN;
    for (int steps = 1; steps <= 300000; steps++) {
        check(evm_lookup(table, 1, &energy, &density, &z, &progress, &results));
        /* The linearised trapezoidal rule. */
        progress += step * source / (1 - 0.5 * step * derivatives[3]);
        if (isnan(delay) && progress > 0.5 * equilibrium) delay = steps * step;
    }
    printf("delay %.4e s, burnt at %.1f K\n", delay, temperature);
    evm_table_close(table);
    return 0;
}
