from types import SimpleNamespace

from calibration.emulators import exclusive


def test_apples_blas_is_held_to_one_thread_and_then_let_go(monkeypatch):
    modes = [0]
    accelerate = SimpleNamespace(BLASGetThreading=lambda: modes[-1], BLASSetThreading=modes.append)
    monkeypatch.setattr(exclusive, "sys", SimpleNamespace(platform="darwin"))
    monkeypatch.setattr(exclusive, "ctypes", SimpleNamespace(CDLL=lambda path: accelerate))
    monkeypatch.setattr(exclusive, "_accelerate", exclusive._accelerate.__wrapped__)
    with exclusive.exclusive():
        assert modes == [0, 1]
    assert modes == [0, 1, 0]
