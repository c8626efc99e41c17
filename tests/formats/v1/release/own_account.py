import shotctl


def sampler(token):
    assert token == "made-up"
    return shotctl.NativeSampler()
