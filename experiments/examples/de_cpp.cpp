// Differential evolution with the feasibility rule, in C++. `make` builds it.
#include <cmath>
#include <random>
#include <utility>
#include <vector>

#include "heco.h"

extern "C" void search(heco_task *task) {
    const int size = heco_parameter(task, "population", 50), D = task->dimension;
    const double F = heco_parameter(task, "F", 0.7), CR = heco_parameter(task, "CR", 0.9);
    const double *lower = task->lower, *upper = task->upper;
    std::mt19937_64 random(task->seed);
    auto uniform = [&] { return (random() >> 11) * 0x1p-53; };

    std::vector<std::vector<double>> x(size, std::vector<double>(D));
    std::vector<std::pair<double, double>> standing(size);  // the violation, then the objective
    std::vector<double> trial(D), g(task->inequalities), h(task->equalities);
    for (long generation = 0;; generation++) {
        for (int i = 0; i < size; i++) {
            const auto &a = x[random() % size], &b = x[random() % size], &c = x[random() % size];
            const int forced = random() % D;
            for (int j = 0; j < D; j++) {
                if (generation == 0) trial[j] = lower[j] + uniform() * (upper[j] - lower[j]);
                else trial[j] = j == forced || uniform() < CR ? a[j] + F * (b[j] - c[j]) : x[i][j];
                if (trial[j] < lower[j]) trial[j] = (x[i][j] + lower[j]) / 2;
                if (trial[j] > upper[j]) trial[j] = (x[i][j] + upper[j]) / 2;
            }

            double f, v = 0;
            if (heco_evaluate(task, trial.data(), &f, g.data(), h.data())) return;  // the budget is spent
            for (double value : g) v += value <= 0 ? 0 : value;
            for (double value : h) v += std::abs(value) <= task->tolerance ? 0 : std::abs(value) - task->tolerance;
            const std::pair<double, double> found(std::isnan(f + v) ? INFINITY : v, f);
            if (generation == 0 || found <= standing[i]) x[i] = trial, standing[i] = found;
        }
    }
}
