"""How bills of edition 1 were computed. It is kept only to replay them, and must never change.

Each period then chose between its curve and its registers, and each section was priced alone.
What a bill said in words is not compared, so none of that is kept.
"""
