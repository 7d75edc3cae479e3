"""Keeps students' saved progress valid when a built-in lesson is reworded.

Progress is saved under a hash of the lesson's title and question (`tutor.token`). If you change either of them in a
released lesson, map its new hash to the released one here.
"""

RELEASED_TOKENS = {
    "02ebb77404fa": "27bb23aab3af",  # autoencoder
    "24ac21bf6023": "bcdac3a39b66",  # births
    "78949c96b216": "0b1660df15ca",  # changing-light
    "5b6eb4457cca": "986da0639513",  # chaos
    "82be324690d6": "78f18fff20fd",  # co2
    "4e4d2f51c27e": "b3a9c10b73b6",  # contour
    "3002b844f83a": "a74805c010d1",  # corridor
    "74508a2d9bff": "807cd5ade31f",  # crossing
    "f3136fb6c911": "fd0586b7fae7",  # degeneracy
    "26028da0f3fb": "fc5541738c83",  # denoising
    "446d7844b7f4": "ea36c539a377",  # extended-unscented
    "08d18232c551": "cd929d721207",  # falling-body
    "33ed1a57b587": "21a0a569ef79",  # forecast
    "bd95f8e842bc": "5fbbb47f93a5",  # forward-backward
    "15ec2af86841": "c6109cb1fa25",  # gain
    "550a4eef358e": "37a8f63b1c8b",  # gps-imu
    "e1cdfd3697e6": "6d725a9e5525",  # gyro-bias
    "8ac22d503c3f": "bd4694ad4421",  # logistic
    "b4c8f842be44": "7f5992168d29",  # manoeuvre
    "83858c6ca4be": "ea868b0c1e7b",  # measurements-alone
    "dc33ac0ec875": "29f93624988f",  # naive-bayes
    "1f3fc1af0b0f": "00d20bf7db9e",  # nile
    "14ed07ae4058": "1fe38ca9aebb",  # oscillator
    "e271e2868ee0": "e60c851dbe80",  # outliers
    "2413df1f611a": "b8a7c84a096a",  # own-model
    "3e5828e29dee": "17cdca67d5c9",  # parameter-as-state
    "19f7677fe461": "e43869f3b94a",  # pixel-by-pixel
    "52bffb434951": "c14651c01f96",  # pointer
    "23a2d142c9fd": "e59918ee9df7",  # regression
    "05633c6ff207": "a34546f65735",  # smoothing
    "d67a5876e50b": "a3b595f969a9",  # subspace
    "b9e13863c8f3": "8bc6c296ba43",  # tracking
    "b18d2544a1db": "2fdf92706125",  # tunnel
    "7246a40c9c83": "4867662857ab",  # two-gaussians
    "9e80a239bafb": "48bcaed2ae17",  # two-humps
    "2db527445a96": "953fda07f79c",  # two-sensors
    "4b068316cab4": "76bf27c4bcb1",  # vae
    "d6f92988e038": "d48541620203",  # velocity
    "8cc6fbe9d3cd": "a0a1825df43f",  # wrong-noise
}
