def write_window(store, name, window, values):
    for _, chunks in store.encode(name, window, values):
        store.put(chunks)
