"""The worked examples of Zio and Pedroni's review, as packaged studies."""
