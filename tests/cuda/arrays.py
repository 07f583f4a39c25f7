"""The stand-in's device arrays: NumPy underneath, but a type that host arrays do not mix with."""

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin


def on_device(value):
    """What NumPy is to see of an operand, which must be a device array or a number."""
    if isinstance(value, DeviceArray):
        if value._device != value._gpu.current_device:
            raise ValueError(f"the array is on device {value._device}, which is not the current one")
        return value._values
    if isinstance(value, np.ndarray | list):
        raise TypeError("a host array is mixed with device arrays")
    return tuple(map(on_device, value)) if isinstance(value, tuple) else value


class DeviceArray(NDArrayOperatorsMixin):
    """Each public member is one that cupy.ndarray has."""

    def __init__(self, gpu, values):
        self._gpu, self._values, self._device = gpu, values, gpu.current_device

    shape = property(lambda self: self._values.shape)
    dtype = property(lambda self: self._values.dtype)
    size = property(lambda self: self._values.size)
    ndim = property(lambda self: self._values.ndim)
    nbytes = property(lambda self: self._values.nbytes)
    flags = property(lambda self: self._values.flags)
    T = property(lambda self: self._derived(on_device(self).T))

    def _derived(self, values):
        """A view costs nothing; a new array takes one of CuPy's own kernels."""
        if isinstance(values, np.ndarray) and (np.may_share_memory(values, self._values) or not values.size):
            return DeviceArray(self._gpu, values)
        return self._gpu.computed(values)

    def __len__(self):
        return len(self._values)

    def __getitem__(self, index):
        index = on_device(index if isinstance(index, tuple) else (index,))
        if any(isinstance(part, np.ndarray) and part.dtype == bool for part in index):
            self._gpu.counts.synchronisations += 1  # the host must learn the result's size
        # With an ellipsis, a single element stays an array, as in CuPy.
        return self._derived(on_device(self)[index if any(p is ... for p in index) else (*index, ...)])

    def __setitem__(self, index, value):
        on_device(self)[on_device(index)] = on_device(value)
        self._gpu.counts.array_operations += 1

    def __array__(self, dtype=None, copy=None):
        raise TypeError("a device array is used as a host array")

    def __array_ufunc__(self, ufunc, method, *inputs, out=None, **options):
        if method != "__call__":
            return NotImplemented
        if out is None:
            return self._gpu.computed(ufunc(*on_device(inputs), **options))
        ufunc(*on_device(inputs), out=on_device(out), **options)
        self._gpu.counts.array_operations += 1
        return out[0]

    def __bool__(self):
        return bool(self.get())

    def __int__(self):
        return int(self.get())

    def __float__(self):
        return float(self.get())

    def __reduce__(self):
        raise TypeError("a device array is sent to another process")

    def get(self):
        counts = self._gpu.counts
        counts.downloads += 1
        counts.downloaded_bytes += self.nbytes
        counts.synchronisations += 1
        return self._values.copy()

    def view(self, dtype=None):
        return self._derived(on_device(self).view(dtype or self.dtype))

    def reshape(self, *shape):
        return self._derived(on_device(self).reshape(*shape))

    def ravel(self):
        return self._derived(on_device(self).ravel())

    def copy(self):
        return self._gpu.computed(on_device(self).copy())

    def astype(self, dtype):
        return self._gpu.computed(on_device(self).astype(dtype))

    def fill(self, value):
        self[...] = value

    def sum(self, axis=None, dtype=None):
        return self._gpu.computed(on_device(self).sum(axis, dtype))
