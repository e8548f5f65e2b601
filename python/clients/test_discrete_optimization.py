"""`Solver` under an unchanged client: Airbus's `discrete-optimization`. `.ci/clients` runs this."""

import random

import didppy as dp
import pytest
from discrete_optimization.generic_tools.callbacks.early_stoppers import NbIterationStopper
from discrete_optimization.generic_tools.do_solver import StatusSolver
from discrete_optimization.knapsack.problem import Item, KnapsackProblem
from discrete_optimization.knapsack.solvers.dp import DpKnapsackSolver
from discrete_optimization.shop.base import Job, Subjob, SubjobRecipe
from discrete_optimization.shop.jsp.problem import JobShopProblem
from discrete_optimization.shop.jsp.solvers.dp import DpJspSolver
from discrete_optimization.tsp.problem import Point2D, Point2DTspProblem
from discrete_optimization.tsp.solvers.dp import DpTspSolver

import cubepath


def knapsack(rng, is_large):
    count = 300 if is_large else 25
    items = [Item(index, rng.randint(1, 99), rng.randint(1, 99)) for index in range(count)]
    return DpKnapsackSolver(KnapsackProblem(items, max_capacity=15 * count))


def job_shop(rng, is_large):
    size = 8 if is_large else 3
    jobs = []
    for job in range(size):
        recipes = [SubjobRecipe(it, rng.randint(1, 20)) for it in rng.sample(range(size), size)]
        jobs.append(Job(job, [Subjob(place, job, [it]) for place, it in enumerate(recipes)]))
    return DpJspSolver(JobShopProblem(jobs, n_jobs=size, n_machines=size))


def tour(rng, is_large):
    points = [
        Point2D(rng.uniform(0, 999), rng.uniform(0, 999)) for _ in range(70 if is_large else 11)
    ]
    return DpTspSolver(Point2DTspProblem(points, len(points), start_index=0, end_index=0))


@pytest.fixture(params=[knapsack, job_shop, tour])
def client(request):
    return lambda is_large: request.param(random.Random(1), is_large)


@pytest.mark.parametrize("has_intermediate", [True, False])
def test_it_proves_what_cabs_does(client, has_intermediate):
    ours, theirs = client(False), client(False)
    results = ours.solve(solver=cubepath.Solver, retrieve_intermediate_solutions=has_intermediate)
    solution, fitness = results.get_best_solution_fit()
    assert ours.status_solver == StatusSolver.OPTIMAL and ours.problem.satisfy(solution)
    assert fitness == pytest.approx(theirs.solve(solver=dp.CABS).get_best_solution_fit()[1])


def test_a_callback_ends_it_and_a_warm_start_comes_first(client):
    first = client(True)
    results = first.solve(solver=cubepath.Solver, callbacks=[NbIterationStopper(2)], time_limit=600)
    assert len(results) == 2
    start, fitness = results[1]

    second = client(True)
    second.init_model()
    second.set_warm_start(start)
    results = second.solve(solver=cubepath.Solver, time_limit=3)
    assert results[0][1] == pytest.approx(fitness)
    assert all(second.problem.satisfy(solution) for solution, _ in results)
