"""Kalmanscope's computations, without a window. What is exported here stays working in later releases."""

from core import params
from core.beliefs import Belief, Correction, Filtered, Smoothed, Transition
from core.data import read_data
from core.diagnostics.monte_carlo import monte_carlo
from core.diagnostics.scores import score
from core.errors import Diverged, InputError
from core.files.scenes import load_scene, save_scene
from core.filters.base import Filter
from core.filters.dead_reckoning import DeadReckoning
from core.filters.ensemble import Ensemble
from core.filters.extended import Extended
from core.filters.forecast import forecast
from core.filters.gaussian import GaussianFilter, Update
from core.filters.grid import Grid
from core.filters.imm import IMM, Bank
from core.filters.kalman import Kalman
from core.filters.mixture_kalman import MixtureKalman
from core.filters.nearest import Gated, NearestNeighbour
from core.filters.online import OnlineFilter
from core.filters.particle import Particle
from core.filters.pda import PDA
from core.filters.reweighted import Reweighted
from core.filters.slam import Slam
from core.filters.student import StudentT
from core.filters.unscented import Unscented
from core.fitting.fit import fit, fit_parameters
from core.kinds import run, save_result
from core.measurements import Measurements, Step
from core.models.contour import Camera, Leaf
from core.models.corridor import Corridor, Doors
from core.models.equation_motion import EquationMotion
from core.models.equation_sensor import EquationSensor
from core.models.flows import Lorenz63, Pendulum
from core.models.growth import Growth, Square
from core.models.inertial import Tilt, Vehicle
from core.models.kinematic import ConstantAcceleration, ConstantVelocity, RandomWalk
from core.models.linear import MatrixMotion, MatrixSensor
from core.models.model import Model
from core.models.motion import LinearMotion, Motion
from core.models.navigation import Acceleration, Gravity, Heading, Speed, Velocity, WheelSpeed
from core.models.oscillator import Oscillator
from core.models.position import Bumpers, Position
from core.models.priors import Gaussian
from core.models.ranging import Beacons, Bearing, RangeBearing
from core.models.regression import Coefficients, Logistic, Regression
from core.models.seasonal import Seasonal
from core.models.sensor import LinearSensor, Sensor
from core.models.sensor_set import SensorSet
from core.models.series import Series, SeriesSensor
from core.models.simulation import Faults, simulate
from core.models.slam import Landmarks, Robot
from core.models.space import Quantity
from core.models.turning import CoordinatedTurn, Manoeuvre
from core.registry import register
from core.result import Estimate, Result
from core.scene import Scene
from core.smoothers.backward_sampling import BackwardSampling
from core.smoothers.base import Smoother
from core.smoothers.fixed_lag import FixedLag
from core.smoothers.forward_backward import ForwardBackward
from core.smoothers.rts import RTS
from core.smoothers.two_filter import TwoFilter

__all__ = [
    "IMM",
    "PDA",
    "RTS",
    "Acceleration",
    "BackwardSampling",
    "Bank",
    "Beacons",
    "Bearing",
    "Belief",
    "Bumpers",
    "Camera",
    "Coefficients",
    "ConstantAcceleration",
    "ConstantVelocity",
    "CoordinatedTurn",
    "Correction",
    "Corridor",
    "DeadReckoning",
    "Diverged",
    "Doors",
    "Ensemble",
    "EquationMotion",
    "EquationSensor",
    "Estimate",
    "Extended",
    "Faults",
    "Filter",
    "Filtered",
    "FixedLag",
    "ForwardBackward",
    "Gated",
    "Gaussian",
    "GaussianFilter",
    "Gravity",
    "Grid",
    "Growth",
    "Heading",
    "InputError",
    "Kalman",
    "Landmarks",
    "Leaf",
    "LinearMotion",
    "LinearSensor",
    "Logistic",
    "Lorenz63",
    "Manoeuvre",
    "MatrixMotion",
    "MatrixSensor",
    "Measurements",
    "MixtureKalman",
    "Model",
    "Motion",
    "NearestNeighbour",
    "OnlineFilter",
    "Oscillator",
    "Particle",
    "Pendulum",
    "Position",
    "Quantity",
    "RandomWalk",
    "RangeBearing",
    "Regression",
    "Result",
    "Reweighted",
    "Robot",
    "Scene",
    "Seasonal",
    "Sensor",
    "SensorSet",
    "Series",
    "SeriesSensor",
    "Slam",
    "Smoothed",
    "Smoother",
    "Speed",
    "Square",
    "Step",
    "StudentT",
    "Tilt",
    "Transition",
    "TwoFilter",
    "Unscented",
    "Update",
    "Vehicle",
    "Velocity",
    "WheelSpeed",
    "fit",
    "fit_parameters",
    "forecast",
    "load_scene",
    "monte_carlo",
    "params",
    "read_data",
    "register",
    "run",
    "save_result",
    "save_scene",
    "score",
    "simulate",
]
