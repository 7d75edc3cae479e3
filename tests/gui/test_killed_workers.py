"""A worker that is killed in the midst of long work takes nothing with it. Films are in test_video.py."""


def test_while_it_trains(user):
    user.start_afresh("autoencoder")
    user.type("noise", "0.3")
    background = user.session.background
    user.find("Train again").click()
    user.until(lambda: "ahead" in background.progress)
    (first := background.process).kill()
    user.until(lambda: background.process not in (first, None) and "ahead" in background.progress)
    assert user.session.settled and user.session.result.scene.noise == 0.3
    user.click("Cancel")
    assert user.session.scene.training.seed == 0
