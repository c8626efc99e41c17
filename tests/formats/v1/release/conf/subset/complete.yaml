name: complete
problems: all
min_uniform_success: 0.0
matched: false
